"""Teach's unfinished work: a history, and what a person has decided about it."""

from datetime import datetime
from typing import Literal

from pydantic import BaseModel, ConfigDict, Field

from foreshape.model.parts import Name
from foreshape_service.wire.fields import MAX_CHANNELS
from foreshape_service.wire.occurrences import Position

MAX_DRAFT_MARKS = 10_000


class DraftMark(BaseModel):
    """Its positions are those of the history."""

    model_config = ConfigDict(extra="forbid")

    start: Position
    end: Position
    label: Name


class Work(BaseModel):
    """The marks and choices."""

    model_config = ConfigDict(extra="forbid")

    marks: list[DraftMark] = Field(default=[], max_length=MAX_DRAFT_MARKS, fail_fast=True)
    rejected: list[DraftMark] = Field(default=[], max_length=MAX_DRAFT_MARKS, fail_fast=True)
    channels: list[Name] = Field(default=[], max_length=MAX_CHANNELS, description="Those that were chosen")
    rates: list[Name] = Field(default=[], max_length=MAX_CHANNELS, description="Channels that are counters")
    favour: Literal["precision", "balance", "recall"] = "balance"
    warn: Literal["early", "auto", "safe", "never"] = "auto"


class DraftChange(BaseModel):
    """It is refused if another editor has changed the draft since `revision`."""

    model_config = ConfigDict(extra="forbid")

    work: Work
    revision: Position = Field(description="The one that the work began from")
    editor: str = Field(
        min_length=1, max_length=64, description="Any text that tells this editor from others"
    )


class DraftInfo(BaseModel):
    """A draft, without its history and its marks."""

    id: str
    title: str
    ticks: int
    marks: int
    changed: datetime
    revision: int


class Draft(DraftInfo):
    """A draft, without its history."""

    work: Work


class DraftList(BaseModel):
    """Drafts, the last changed first."""

    drafts: list[DraftInfo]
