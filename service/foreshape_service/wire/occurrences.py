"""Occurrences, and what people say of them."""

from datetime import datetime
from typing import Annotated, Literal

from pydantic import BaseModel, ConfigDict, Field

from foreshape.alerts import Alert, Status
from foreshape.model.parts import Name
from foreshape_service.wire.fields import MAX_NAME

MAX_NOTE = 10_000
COLUMNS = (
    *("id", "stream", "model", "version", "pattern", "label", "status", "shadow", "start", "end"),
    *("time", "start_time", "end_time", "received", "degree", "verdict", "judged", "note"),
)

Verdict = Literal["right", "wrong"]
OccurrenceStatus = Status | Literal["marked"]
Position = Annotated[int, Field(ge=0, le=2**52, strict=True)]
Note = Annotated[str, Field(max_length=MAX_NOTE)]


class Judgement(BaseModel):
    """A verdict. It replaces an earlier one whole."""

    model_config = ConfigDict(extra="forbid")

    verdict: Verdict = Field(description="Whether the pattern occurred here, also where its warning faded")
    note: Note | None = None
    start: Position | None = Field(default=None, description="Its true first tick, within the evidence")
    end: Position | None = Field(default=None, description="Its true last tick, within the evidence")
    label: Name | None = Field(default=None, description="The pattern that it really was")


class Mark(BaseModel):
    """An occurrence that was missed, among a stream's kept ticks."""

    model_config = ConfigDict(extra="forbid")

    start: Position
    end: Position = Field(description="Inclusive")
    label: Name = Field(description="Its pattern")
    note: Note | None = None
    model: Annotated[str, Field(max_length=MAX_NAME)] | None = Field(
        default=None, description="By default, those that watch the stream and have that pattern"
    )


class Occurrence(BaseModel):
    """What a model raised alerts on, or a person marked. Corrections are applied to it, not to its alerts."""

    id: str
    stream: str
    model: str | None = Field(description="Null for a mark that no one model owns")
    version: str | None = Field(description="Null for a mark")
    pattern: str = Field(description="As it was raised")
    label: str = Field(description="The pattern, or its correction")
    status: OccurrenceStatus = Field(description="That of its last alert, or `marked`")
    shadow: bool = Field(description="Whether a version in shadow raised it")
    start: int
    end: int = Field(description="Where it is forming or has faded, the end that was expected")
    time: datetime | None = Field(description="That of its first alert or a mark's end, if ticks have times")
    start_time: datetime | None
    end_time: datetime | None
    received: datetime = Field(description="When it was first committed")
    degree: float | None = Field(description="That of its last alert")
    verdict: Verdict | None
    note: str | None
    judged: datetime | None = Field(description="When the verdict was given")
    alerts: list[Alert]

    def cells(self) -> list[object]:
        """Its row in a table of `COLUMNS`."""
        return list(map(self.model_dump(mode="json", exclude={"alerts"}).get, COLUMNS))


class Evidence(BaseModel):
    """The ticks before, during and after an occurrence. Later ones join as they come."""

    start: int = Field(description="The position of the first")
    values: dict[str, list[float | None]]
    times: list[str | None] | None = Field(description="ISO 8601, exact; null where ticks had no time")


class OccurrenceDetails(Occurrence):
    """An occurrence with its ticks."""

    evidence: Evidence


class OccurrencePage(BaseModel):
    """Occurrences, newest first."""

    occurrences: list[Occurrence]
    cursor: str | None = Field(description="Gives the next page; null on the last")


class ReviewQueue(BaseModel):
    """Occurrences with no verdict: in turn the weakest match, and the warning that came nearest to one."""

    occurrences: list[Occurrence]
    total: int = Field(description="Those that wait, among the newest that were looked at")
