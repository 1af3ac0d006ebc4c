"""Batches of ticks, and what became of them."""

from typing import Annotated, Any

from pydantic import BaseModel, ConfigDict, Field

from foreshape.alerts import Alert
from foreshape_service.wire.fields import MAX_BATCHES, MAX_CHANNELS, Column, Number, Offset, Time, Times
from foreshape_service.wire.replies import ProblemDetails


def _unless_zero(description: str) -> Any:
    return Field(default=0, exclude_if=lambda count: not count, description=description)


class Batch(BaseModel):
    """Ticks for one stream: `value` for one, or `values` for many. `null` is a missing value."""

    model_config = ConfigDict(extra="forbid")

    value: Number | Annotated[dict[str, Number | None], Field(max_length=MAX_CHANNELS)] | None = Field(
        default=None, union_mode="left_to_right", description="One tick: a number, or a number per channel"
    )
    values: Column | Annotated[dict[str, Column], Field(max_length=MAX_CHANNELS, fail_fast=True)] | None = (
        Field(default=None, union_mode="left_to_right", description="A list, or a list per channel")
    )
    time: Time | None = Field(default=None, description="ISO 8601, or seconds since 1970")
    times: Times | None = Field(default=None, description="One time per tick")
    offset: Offset | None = Field(
        default=None, description="The position of the first tick. With it, sending again is safe"
    )
    backfill: bool = Field(default=False, strict=True, description="Old data, whose alerts no sink delivers")


class NamedBatch(Batch):
    """A batch that names its stream."""

    stream: str


class Batches(BaseModel):
    """Batches for many streams. Each is committed or refused by itself."""

    model_config = ConfigDict(extra="forbid")

    batches: list[NamedBatch] = Field(max_length=MAX_BATCHES)


class Receipt(BaseModel):
    """What became of a committed batch."""

    model_config = ConfigDict(
        json_schema_extra={"examples": [{"accepted": 2, "skipped": 0, "ignored": 0, "next": 2, "alerts": []}]}
    )

    accepted: int = Field(description="Ticks that took a position, or that wait for one")
    skipped: int = Field(description="The others")
    ignored: int = Field(description="Ticks, of either kind, that no model sees because of their time")
    next: int = Field(description="The position of the stream's next tick")
    alerts: list[Alert]
    waiting: int = _unless_zero("The stream's ticks that now wait for the allowed lateness")
    ahead: int = _unless_zero("Those of the ignored that lay in the future")


class Receipts(BaseModel):
    """One result per batch, in order. A refusal is the one with a `status`."""

    results: list[Receipt | ProblemDetails]


class Ticks(BaseModel):
    """Ticks that a stream has kept."""

    start: int = Field(description="The position of the first")
    next: int = Field(description="The position of the stream's next tick")
    values: dict[str, list[float | None]]
    times: list[str | None] | None = Field(description="ISO 8601, exact; null where ticks had no time")
