"""What a user may choose about the search, and the limits on it."""

from dataclasses import dataclass
from typing import Literal, get_args

from foreshape.errors import InputError
from foreshape.trainers.ade.evolution import MIN_POPULATION

Objective = Literal["auto", "accuracy", "f1"]
Variant = Literal["dek", "afdek", "afcdek"]

_LIMITS = {"clusters": (1, 64), "population": (MIN_POPULATION, 1000), "generations": (1, 100_000)}
_FIXED = {"dek": {"factor": 0.5, "crossover": 0.9}, "afdek": {"crossover": 0.9}, "afcdek": {}}


@dataclass(frozen=True)
class Settings:
    """See `ade` for what each means."""

    objective: Objective = "auto"
    goal_weights: tuple[float, float, float] = (1.0, 0.01, 0.01)
    clusters: int = 20
    population: int = 50
    generations: int = 500
    variant: Variant = "afcdek"
    factor: float | None = None
    crossover: float | None = None
    refine: bool = True
    seed: int = 0

    def __post_init__(self) -> None:
        for name, kind in (("objective", Objective), ("variant", Variant)):
            if getattr(self, name) not in get_args(kind):
                raise InputError(f"--{name} {getattr(self, name)!r}: choose {', '.join(get_args(kind))}")
        for name, (low, high) in (_LIMITS | {"seed": (0, 2**63)}).items():
            given = getattr(self, name)
            if not isinstance(given, int) or not low <= given <= high:
                raise InputError(f"--{name} {given!r}: give a whole number from {low} to {high:,}")
        weights = self.goal_weights
        if len(weights) != 3 or not all(0 <= weight <= 1 for weight in weights) or not weights[0]:
            raise InputError(
                "--goal-weights: give three numbers from 0 to 1, for the events, the overlap and the radii; "
                "the first must be above 0"
            )
        for name, most in (("factor", 2), ("crossover", 1)):
            given = getattr(self, name)
            if given is not None and name not in _FIXED[self.variant]:
                raise InputError(
                    f"{self.variant} adapts --{name} itself; to fix it, choose another --variant"
                )
            if given is not None and not 0 < given <= most:
                raise InputError(f"--{name} {given:g}: give a number above 0, up to {most}")

    @property
    def controls(self) -> dict[str, float]:
        """The control parameters that the variant does not adapt."""
        return {name: getattr(self, name) or usual for name, usual in _FIXED[self.variant].items()}
