"""What a user can set, with the paper's defaults (Table I) and the limits."""

from typing import Annotated, Literal

from pydantic import Field

from foreshape.trainers.settings import TrainerSettings

Search = Literal["exact", "evolve"]
Rate = Annotated[float, Field(ge=0, le=1)]
Strength = Annotated[float, Field(ge=0, le=1000)]


class Settings(TrainerSettings):
    """The keywords of `segment`."""

    length: int = Field(ge=3, le=100_000)  # dlen
    search: Search | None = None
    max_distance: Strength = 0.14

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
