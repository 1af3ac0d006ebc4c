"""What a user may choose about the search, and the limits on it."""

from collections.abc import Sequence
from typing import Annotated, Literal, Self

from pydantic import Field, model_validator

from foreshape.trainers.ade.evolution import MIN_POPULATION
from foreshape.trainers.events.settings import Dimension, EventKeywords, EventSettings

Weight = Annotated[float, Field(ge=0, le=1)]
Objective = Literal["auto", "accuracy", "f1"]
Variant = Literal["dek", "afdek", "afcdek"]

DEFAULT_LAGS = (0, 1, 2, 3)
_FIXED = {"dek": {"factor": 0.6, "crossover": 0.9}, "afdek": {"crossover": 0.9}, "afcdek": {}}


class Keywords(EventKeywords, total=False):
    objective: Objective
    goal_weights: Sequence[float]
    clusters: int
    population: int
    generations: int
    variant: Variant
    factor: float | None
    crossover: float | None
    refine: bool


class Settings(EventSettings):
    """The arguments of `ade`, which explains them."""

    dims: tuple[Dimension, ...] = Field(default=(len(DEFAULT_LAGS),), min_length=1)
    objective: Objective = "auto"
    goal_weights: tuple[Weight, Weight, Weight] = (1.0, 0.01, 0.01)  # eq. 9: events, overlap, radii
    clusters: int = Field(default=20, ge=1, le=64)
    population: int = Field(default=50, ge=MIN_POPULATION, le=1000)
    generations: int = Field(default=500, ge=1, le=100_000)
    variant: Variant = "afcdek"
    factor: float | None = Field(default=None, gt=0, le=2)
    crossover: float | None = Field(default=None, gt=0, le=1)
    refine: bool = True

    @property
    def controls(self) -> dict[str, float]:
        """The control parameters that the variant does not adapt."""
        return {name: getattr(self, name) or usual for name, usual in _FIXED[self.variant].items()}

    @model_validator(mode="after")
    def _parts_agree(self) -> Self:
        if not self.goal_weights[0]:
            raise ValueError("the first of the goal weights is that of the events, and must be above 0")
        for name in ("factor", "crossover"):
            if getattr(self, name) is not None and name not in self.controls:
                raise ValueError(
                    f"{self.variant} adapts `{name}=` itself; to fix it, choose another `variant=`"
                )
        return self
