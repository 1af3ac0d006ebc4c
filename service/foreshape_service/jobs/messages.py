"""What teaching takes and gives. A request carries all that it needs, so any worker can serve it."""

from typing import Annotated, Literal

from pydantic import Base64Bytes, BaseModel, ConfigDict, Field, JsonValue

from foreshape.alerts import Alert
from foreshape.labels import Label
from foreshape.model.parts import Name
from foreshape_service.wire.fields import MAX_CHANNELS, MAX_TICKS, Column, Time
from foreshape_service.wire.versions import Tally

MAX_VALUES = 2_000_000
MAX_MARKS = 2_000
MAX_ALERTS = 20_000
MAX_SECONDS = 600
MAX_OCCURRENCES = 250  # of a suggested shape, so that all eight fit among the marks
MAX_MATCHES = 100

Task = Literal["read", "labels", "discover", "search", "learn", "improve"]
Position = Annotated[int, Field(ge=0, le=MAX_TICKS, strict=True)]


class History(BaseModel):
    """An uploaded file, as it was read."""

    values: dict[str, list[float | None]]
    times: list[str] | None = Field(description="ISO 8601")
    notes: list[str] = Field(description="What the reader changed or set aside")
    labels: list[Label] = Field(description="The marks of its `label_columns`")


class LabelsRequest(BaseModel):
    """A file of labels, and the history that it is about."""

    model_config = ConfigDict(extra="forbid")

    file: Base64Bytes
    name: str = Field(default="", max_length=1024, description="The history's file, where labels name theirs")
    ticks: int = Field(ge=1, le=MAX_TICKS, strict=True)
    times: list[Time] | None = Field(default=None, max_length=MAX_TICKS, fail_fast=True)


class Marks(BaseModel):
    """Start, end and pattern of each label. Positions count from the history's first tick."""

    labels: list[Label]
    notes: list[str]


class TicksRequest(BaseModel):
    """A history's ticks. Positions count from the first."""

    model_config = ConfigDict(extra="forbid", allow_inf_nan=False)

    values: dict[Name, Column] = Field(min_length=1, max_length=MAX_CHANNELS)
    times: list[Time] | None = Field(default=None, max_length=MAX_TICKS, fail_fast=True)
    rate_of: list[Name] = Field(default=[], max_length=MAX_CHANNELS, description="Channels that are counters")
    all_channels: bool = Field(default=True, description="Without it, those that tell nothing are left out")


class SearchRequest(TicksRequest):
    """Ticks, and a stretch of them."""

    like: tuple[Position, Position] = Field(description="Its start and end")


class LearnRequest(TicksRequest):
    """Ticks, and the occurrences that were marked in them."""

    labels: list[tuple[Position, Position, Name]] = Field(
        min_length=1, max_length=MAX_MARKS, description="Start, end and pattern of each occurrence"
    )
    rejected: list[tuple[Position, Position]] = Field(
        default=[], max_length=MAX_MARKS, description="Start and end of each look-alike that is none"
    )
    favour: Literal["precision", "balance", "recall"] = "balance"
    warn: Literal["early", "auto", "safe", "never"] = "auto"


class Step(BaseModel):
    """How far a task has come."""

    type: Literal["progress"] = "progress"
    what: str
    share: float


class Refusal(BaseModel):
    """Why a child did not take its input. `kind` names a class of `errors`."""

    type: Literal["refusal"] = "refusal"
    kind: str
    detail: str


class Span(BaseModel):
    start: int
    end: int


class Shape(BaseModel):
    """One that recurs."""

    name: str
    channel: str = Field(description="The one in which it is largest")
    occurrences: list[Span] = Field(description=f"At most {MAX_OCCURRENCES}, the first ones")
    count: int = Field(description="Of all its occurrences")


class Discovered(BaseModel):
    """The shapes that recur, the least likely by chance first."""

    type: Literal["result"] = "result"
    shapes: list[Shape]


class Match(Span):
    degree: float


class Found(BaseModel):
    """The stretches that look like one, best first."""

    matches: list[Match] = Field(description=f"At most {MAX_MATCHES}, and none much worse than the best")


class Learned(BaseModel):
    """A model, and what it does on the ticks that it was learned from."""

    type: Literal["result"] = "result"
    model: str = Field(description="The text of the model's file")
    summary: list[str]
    look_alikes: JsonValue = Field(description="Unmarked spans, each with `start`, `end`, `label`, `degree`")
    alerts: list[Alert] = Field(description=f"The first {MAX_ALERTS:,}, without forecasts")


class Improved(BaseModel):
    """A model's next version, and the old against the new."""

    type: Literal["result"] = "result"
    model: str = Field(description="The text of its file")
    version: str
    before: Tally | None
    after: Tally | None
    summary: list[str]
