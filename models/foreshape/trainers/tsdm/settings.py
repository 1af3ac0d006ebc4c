"""What can be chosen about a search, and the limits of each choice."""

import math
import re
from typing import Annotated, Any, Literal, Self

from pydantic import Field, JsonValue, field_validator, model_validator

from foreshape.events.embedding import MAX_COORDINATES
from foreshape.model.parts import MAX_STAGES
from foreshape.names import shown
from foreshape.trainers.settings import EventSettings

Objective = Literal["mean", "t-test", "accuracy", "precision", "strict"]
Dimension = Annotated[int, Field(ge=1, le=MAX_COORDINATES)]
Fraction = Annotated[float, Field(ge=0, lt=1)]


class Settings(EventSettings):
    """Each field is the flag of the same name. None means that the data decides."""

    dims: tuple[Dimension, ...] = Field(default=(2,), min_length=1)
    delay: int = Field(default=1, ge=1, lt=MAX_STAGES)
    objective: Objective = "mean"
    beta: Fraction | None = None
    low: bool = False
    metric: float = Field(default=2.0, allow_inf_nan=True)
    radius: Literal["smallest", "largest", "moderate"] = "moderate"
    clusters: int | None = Field(default=None, ge=1, le=256)

    search: Literal["guided", "paper"] = "guided"
    selection: Literal["tournament", "roulette"] = "tournament"
    population: int = Field(default=30, ge=4, le=1000)
    generations: int = Field(default=50, ge=0, le=1000)
    gene_bits: int = Field(default=8, ge=2, le=12)
    mutation: Fraction | None = None

    walk: Literal["e1", "e2"] | None = None
    window: int = Field(default=100, ge=10)
    permutations: int | None = Field(default=None, ge=0, le=9999)
    trade: bool = False
    cost: Fraction = 0.001
    interest: Fraction = 0.05

    @property
    def most_clusters(self) -> int:
        return self.clusters or (1 if len(self.dims) == 1 else 8)

    @property
    def counts_events(self) -> bool:
        """Whether the objective needs an event that is true or false."""
        return self.objective in ("accuracy", "precision", "strict")

    def record(self) -> dict[str, JsonValue]:
        """As JSON, which has no infinity."""
        return self.model_dump(mode="json") | {"metric": "inf" if math.isinf(self.metric) else self.metric}

    @field_validator("dims", mode="before")
    @classmethod
    def _list_dims(cls, given: Any) -> Any:
        if not isinstance(given, str):
            return given if hasattr(given, "__iter__") else [given]
        spans = [re.fullmatch(r" *(\d{1,4})(?:(?:-|\.\.)(\d{1,4}))? *", part) for part in given.split(",")]
        ranges = [range(int(span[1]), int(span[2] or span[1]) + 1) if span else () for span in spans]
        if not all(ranges):
            raise ValueError(
                f"--dims: cannot read {shown(given)}; write 2, a list such as 1,3,5 or a range such as 1-4"
            )
        return sorted(set().union(*ranges))

    @field_validator("dims")
    @classmethod
    def _order_dims(cls, given: tuple[int, ...]) -> tuple[int, ...]:
        return tuple(sorted(set(given)))

    @model_validator(mode="after")
    def _can_run(self) -> Self:
        if not (0.5 <= self.metric <= 64 or self.metric == math.inf):
            raise ValueError("--metric: give p from 0.5 to 64, or inf")
        if self.permutations and self.permutations < 19:
            raise ValueError("--permutations: give 0, or at least 19; fewer cannot reach the 5% level")
        return self
