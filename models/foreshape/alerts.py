"""What a recognizer says.

One occurrence has one `id`: at most one `forming`, then exactly one `matched` or `faded`.
"""

from datetime import datetime
from typing import Any, Literal

from pydantic import BaseModel, ConfigDict, Field, JsonValue

Status = Literal["forming", "matched", "faded"]
Reason = Literal["diverged", "gap", "model changed", "silence"]

COLUMNS = (
    *("id", "stream", "model", "version", "pattern", "status"),
    *("index", "start", "end", "time", "progress", "degree", "reason"),
    *("probability", "end_low", "end_high"),
)
"""The fields of an alert that a frame or a CSV file holds."""


def _optional(description: str) -> Any:
    return Field(default=None, exclude_if=lambda value: value is None, description=description)


def _flag(description: str) -> Any:
    return Field(default=False, exclude_if=lambda is_set: not is_set, description=description)


class Band(BaseModel):
    """One channel's expected values, with bounds that hold most outcomes."""

    model_config = ConfigDict(frozen=True)

    mean: tuple[float, ...]
    low: tuple[float, ...]
    high: tuple[float, ...]


class Forecast(BaseModel):
    """The expected remainder of an occurrence, in the stream's own units."""

    model_config = ConfigDict(frozen=True)

    step: int = Field(description="Each value stands for this many samples, from the one after the alert")
    channels: dict[str, Band]


class Expect(BaseModel):
    """The event that a pattern predicts."""

    model_config = ConfigDict(frozen=True, extra="forbid", allow_inf_nan=False)

    event: str = Field(max_length=2000, description="The event's expression")
    horizon: int = Field(ge=0, le=1_000_000, description="The furthest row ahead that the event reads")
    record: dict[str, JsonValue] = Field(default={}, max_length=32, description="Metrics on held-out data")


class Alert(BaseModel):
    """A change in the status of one occurrence of a pattern. An alert cannot be changed.

    An occurrence raises at most one `forming` alert, which is a warning, and then exactly one `matched` or
    `faded`. A match may come without a warning. All of an occurrence's alerts have the same `id`.

    Positions count a stream's ticks from 0, and `start` and `end` are both part of the occurrence.

    `degree` is 0.5 at the threshold of every model. Where a pattern has a verifier, it joins the automaton's
    degree and the verifier's, weighted 1 to 3, and each must pass on its own. A warning that diverged has
    the degree of the last path to give up, or 0 where there is none to name.

    `model_dump()` gives a dict and `model_dump_json()` gives JSON. Both leave out the optional fields that
    do not apply.
    """

    model_config = ConfigDict(frozen=True)

    id: str = Field(description="Names the occurrence; `(id, status)` names the alert")
    stream: str
    model: str
    version: str
    pattern: str
    status: Status
    index: int = Field(description="The tick on which the alert was raised; nothing later was used")
    start: int
    end: int = Field(description="While forming, the expected end")
    time: datetime | None = Field(
        description="The time of tick `index`, if any. Where values hold, when it was due"
    )
    progress: float = Field(description="The share of the pattern that was seen")
    degree: float = Field(description="From 0 to 1; 0.5 is the threshold for every model")
    forecast: Forecast | None = _optional("While forming: the expected remainder")
    probability: float | None = _optional("While forming: the chance that it will match")
    end_low: int | None = _optional("While forming: where a 90% interval for `end` begins")
    end_high: int | None = _optional("While forming: where that interval stops")
    reason: Reason | None = _optional("Why the occurrence faded")
    expect: Expect | None = _optional("The event that this alert predicts")
    start_time: datetime | None = _optional("Where ticks have times: when the occurrence began")
    end_time: datetime | None = _optional("Where ticks have times: when it ended, or is expected to")
    backfill: bool = _flag("Raised by old data, so sent to no sink")
    muted: bool = _flag("Raised under a mute, so sent to no sink")
    shadow: bool = _flag("Raised by a version in shadow, so seen only by readers who ask")
    membership: float | None = _optional("Membership of the nearest cluster with a fuzzy rim")
