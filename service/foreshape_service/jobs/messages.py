"""What teaching takes and gives. A request carries all that it needs, so any worker can serve it."""

from typing import Annotated, Literal

from pydantic import BaseModel, ConfigDict, Field, JsonValue

from foreshape.alerts import Alert
from foreshape.model.parts import Name
from foreshape_service.wire import MAX_CHANNELS, MAX_TICKS, Column, Time

MAX_VALUES = 2_000_000
MAX_MARKS = 2_000
MAX_ALERTS = 20_000
MAX_SECONDS = 600

Task = Literal["read", "learn"]
Position = Annotated[int, Field(ge=0, le=MAX_TICKS, strict=True)]


class History(BaseModel):
    """An uploaded file, as it was read."""

    values: dict[str, list[float | None]]
    times: list[str] | None = Field(description="ISO 8601")
    notes: list[str] = Field(description="What the reader changed or set aside")


class LearnRequest(BaseModel):
    """Ticks, and the occurrences that were marked in them. Positions count from its first tick."""

    model_config = ConfigDict(extra="forbid", allow_inf_nan=False)

    values: dict[Name, Column] = Field(min_length=1, max_length=MAX_CHANNELS)
    times: list[Time] | None = Field(default=None, max_length=MAX_TICKS, fail_fast=True)
    labels: list[tuple[Position, Position, Name]] = Field(
        min_length=1, max_length=MAX_MARKS, description="Start, end and pattern of each occurrence"
    )
    rejected: list[tuple[Position, Position]] = Field(
        default=[], max_length=MAX_MARKS, description="Start and end of each look-alike that is none"
    )
    favour: Literal["precision", "balance", "recall"] = "balance"
    warn: Literal["early", "auto", "safe", "never"] = "auto"


class Step(BaseModel):
    """How far learning has come."""

    type: Literal["progress"] = "progress"
    what: str
    share: float


class Refusal(BaseModel):
    """Why a child did not take its input. `kind` names a class of `errors`."""

    type: Literal["refusal"] = "refusal"
    kind: str
    detail: str


class Learned(BaseModel):
    """A model, and what it does on the ticks that it was learned from."""

    type: Literal["result"] = "result"
    model: str = Field(description="The text of the model's file")
    summary: list[str]
    look_alikes: JsonValue = Field(description="Unmarked spans, each with `start`, `end`, `label`, `degree`")
    alerts: list[Alert] = Field(description=f"The first {MAX_ALERTS:,}, without forecasts")
