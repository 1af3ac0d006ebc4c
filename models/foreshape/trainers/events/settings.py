"""What `tsdm` and `ade` are both told: the event, and the inputs with their lags."""

import re
from collections.abc import Mapping, Sequence
from operator import index
from typing import Annotated, Any, Self, TypedDict

from pydantic import Field, SkipValidation, field_validator, model_validator

from foreshape.errors import InputError
from foreshape.model.parts import MAX_STAGES
from foreshape.names import find, shown
from foreshape.trainers.events.embedding import MAX_COORDINATES, Embedding
from foreshape.trainers.sampling import Filters
from foreshape.trainers.settings import TrainerSettings, Unrecorded

Dimension = Annotated[int, Field(ge=1, le=MAX_COORDINATES)]
Lags = Sequence[int] | Mapping[str, Sequence[int]]
"""Lags for all inputs, or for each named input."""


class EventKeywords(TypedDict, total=False):
    dims: int | str | Sequence[int]
    delay: int
    train: float | None
    period: float | None
    quiet: int
    seed: int


class EventSettings(TrainerSettings):
    """The keywords that `tsdm` and `ade` share. `tsdm` explains them.

    `train` and `period` are checked against the recording, by `make_dataset`.
    """

    train: float | None = 0.7
    period: float | None = None
    quiet: int = Field(default=0, ge=0, le=10**9)
    dims: tuple[Dimension, ...] = Field(default=(2,), min_length=1)
    delay: int = Field(default=1, ge=1, lt=MAX_STAGES)
    event: Annotated[str, SkipValidation, Unrecorded]
    lags: Annotated[Lags | None, SkipValidation, Unrecorded] = None
    filters: Annotated[Filters, SkipValidation, Unrecorded] = None

    def embedding(self, channels: Sequence[str]) -> Embedding:
        lags = range(0, self.dims[-1] * self.delay, self.delay) if self.lags is None else self.lags
        named = lags if isinstance(lags, Mapping) else dict.fromkeys(channels, lags)
        try:
            own = {channels[find(name, channels)]: tuple(map(index, each)) for name, each in named.items()}
        except TypeError:
            raise InputError("lags must be a list of whole numbers, such as [0, 6, 12]") from None
        return Embedding(tuple(own), tuple(own.values()))

    @field_validator("dims", mode="before")
    @classmethod
    def _list_dims(cls, given: Any) -> Any:
        if not isinstance(given, str):
            return given if hasattr(given, "__iter__") else [given]
        spans = [re.fullmatch(r" *(\d{1,4})(?:(?:-|\.\.)(\d{1,4}))? *", part) for part in given.split(",")]
        ranges = [range(int(span[1]), int(span[2] or span[1]) + 1) if span else () for span in spans]
        if not all(ranges):
            raise ValueError(
                f"`dims=`: cannot read {shown(given)}; write 2, a list such as 1,3,5 or a range such as 1-4"
            )
        return sorted(set().union(*ranges))

    @field_validator("dims")
    @classmethod
    def _order_dims(cls, given: tuple[int, ...]) -> tuple[int, ...]:
        return tuple(sorted(set(given)))

    @model_validator(mode="after")
    def _lags_are_named_once(self) -> Self:
        if self.lags is not None and self.model_fields_set & {"dims", "delay"}:
            raise ValueError("give `lags=`, or else `dims=` and `delay=`, but not both")
        return self
