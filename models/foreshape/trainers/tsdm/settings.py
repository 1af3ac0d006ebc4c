"""What can be chosen about a search, and the limits of each choice."""

import math
from collections.abc import Sequence
from typing import Annotated, Literal, Self

from pydantic import Field, JsonValue, model_validator

from foreshape.trainers.events import Embedding
from foreshape.trainers.events.settings import EventKeywords, EventSettings, Lags
from foreshape.trainers.settings import Unrecorded

Objective = Literal["mean", "t-test", "accuracy", "precision", "strict"]
Radius = Literal["smallest", "largest", "moderate"]
Search = Literal["guided", "paper"]
Selection = Literal["tournament", "roulette"]
Walk = Literal["e1", "e2"]
Fraction = Annotated[float, Field(ge=0, lt=1)]


class Keywords(EventKeywords, total=False):
    lags: Lags
    objective: Objective
    beta: float | None
    low: bool
    metric: float
    radius: Radius
    clusters: int | None
    union: bool
    search: Search
    selection: Selection
    population: int
    generations: int
    gene_bits: int
    mutation: float | None
    walk: Walk | None
    window: int
    permutations: int | None
    trade: bool
    cost: float
    interest: float


class Settings(EventSettings):
    """The arguments of `tsdm`, which explains them.

    None means that the data decides. It also decides on `dims` and `delay`, unless they are given.
    """

    objective: Objective = "mean"
    beta: Fraction | None = None
    low: bool = False
    metric: float = Field(default=2.0, allow_inf_nan=True)
    radius: Radius = "moderate"
    clusters: int | None = Field(default=None, ge=1, le=256)
    union: bool = False  # of one search for each of `dims`, as in section 8.1

    search: Search = "guided"
    selection: Selection = "tournament"
    population: int = Field(default=30, ge=4, le=1000)
    generations: int = Field(default=50, ge=0, le=1000)
    gene_bits: int = Field(default=8, ge=2, le=12)
    mutation: Fraction | None = None

    walk: Walk | None = None
    window: int = Field(default=100, ge=10)
    permutations: int | None = Field(default=None, ge=0, le=9999)
    trade: bool = False
    cost: Fraction = 0.001
    interest: Fraction = 0.05
    jobs: Annotated[int | None, Unrecorded] = None  # cores, which change no result

    @property
    def most_clusters(self) -> int:
        return self.clusters or (1 if len(self.dims) == 1 else 8)

    @property
    def counts_events(self) -> bool:
        """Whether the objective needs an event that is true or false."""
        return self.objective in ("accuracy", "precision", "strict")

    def embedding(self, channels: Sequence[str]) -> Embedding:
        """The oldest sample comes first, as in the dissertation."""
        given = super().embedding(channels)
        return Embedding(given.channels, tuple(tuple(sorted(own, reverse=True)) for own in given.lags))

    def record(self) -> dict[str, JsonValue]:
        """As JSON, which has no infinity."""
        return self.model_dump(mode="json") | {"metric": "inf" if math.isinf(self.metric) else self.metric}

    @model_validator(mode="after")
    def _can_run(self) -> Self:
        if not (0.5 <= self.metric <= 64 or self.metric == math.inf):
            raise ValueError("`metric=`: give p from 0.5 to 64, or inf")
        if self.union and len(self.dims) < 2:
            raise ValueError(
                "`union=` joins one search for each of several `dims=`; give some, such as 1,3,5"
            )
        if self.jobs is not None and self.jobs < 1:
            raise ValueError("`jobs=`: give at least 1")
        if self.permutations and self.permutations < 19:
            raise ValueError("`permutations=`: give 0, or at least 19; fewer cannot reach the 5% level")
        return self
