"""What a user can set, with the paper's defaults (Table I) and the limits."""

from collections.abc import Mapping
from typing import Annotated, Literal, TypedDict

from pydantic import Field, SkipValidation

from foreshape.trainers.segmentation.templates import Choice
from foreshape.trainers.settings import FalseWarningCost, TrainerSettings, Unrecorded

Search = Literal["exact", "evolve"]
Rate = Annotated[float, Field(ge=0, le=1)]
Strength = Annotated[float, Field(ge=0, le=1000)]


ALERT_RATE = 0.1


class Keywords(TypedDict, total=False):
    search: Search | None
    max_distance: float | None
    false_warning_cost: float
    amplitude_weight: float
    length_control: float
    fluctuation: float
    amplitude_control: float
    leftover_weight: float
    distance_cap: float
    balance: bool
    weights: Mapping[str, float]
    population: int
    generations: int
    target_fitness: float
    crossover: float
    add_rate: float
    seed: int


class Settings(TrainerSettings):
    """The arguments of `segment` and `Segmentation.to_model`, which explain them."""

    length: int = Field(ge=3, le=100_000)  # dlen
    templates: Annotated[Choice, SkipValidation, Unrecorded] = None
    alert_rate: Annotated[float, Unrecorded] = ALERT_RATE
    search: Search | None = None
    max_distance: Strength | None = None  # None for the level of chance
    false_warning_cost: FalseWarningCost = 0.5

    amplitude_weight: Rate = 0.4  # w1
    length_control: Strength = 0.3  # dlc
    fluctuation: Strength = 0.0  # dfr
    amplitude_control: Annotated[float, Field(gt=0, le=100)] = 4.0  # dac
    leftover_weight: Strength = 0.5
    distance_cap: Strength = 0.15
    balance: bool = True  # eq. 14
    weights: dict[str, Annotated[float, Field(gt=0, le=1000)]] = Field(default={})

    population: int = Field(default=50, ge=2, le=10_000)
    generations: int = Field(default=1000, ge=1, le=1_000_000)
    target_fitness: Strength = 0.0  # MinFitness
    crossover: Rate = 0.4  # Rc
    add_rate: Rate = 0.5  # Ra

    @property
    def tunes_evolution(self) -> bool:
        """Whether anything that only evolution reads was changed."""
        names = {"population", "generations", "target_fitness", "crossover", "add_rate"}
        return bool(self.model_dump(include=names, exclude_defaults=True))
