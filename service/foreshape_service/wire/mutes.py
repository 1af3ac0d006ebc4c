"""Mutes, which keep alerts from the sinks for a while."""

from datetime import datetime
from typing import Annotated

from pydantic import BaseModel, ConfigDict, Field

from foreshape_service.wire.fields import MAX_NAME, Time
from foreshape_service.wire.occurrences import Note

_Name = Annotated[str, Field(min_length=1, max_length=MAX_NAME)]


class _Scope(BaseModel):
    stream: _Name | None = Field(default=None, description="A name or a glob")
    model: _Name | None = None
    pattern: _Name | None = None
    note: Note | None = None


class Mute(_Scope):
    """It holds for the alerts that fit all that it names."""

    model_config = ConfigDict(extra="forbid")

    until: Time = Field(description="By the service's clock: ISO 8601, or seconds since 1970")


class MuteInfo(_Scope):
    """A stored mute."""

    name: str
    until: datetime


class MuteList(BaseModel):
    """The mutes that have not yet ended, by name."""

    mutes: list[MuteInfo]
