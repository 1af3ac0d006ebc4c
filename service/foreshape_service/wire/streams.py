"""Where streams stand."""

from datetime import datetime

from pydantic import BaseModel, Field

from foreshape.alerts import Alert


class StreamInfo(BaseModel):
    """Where a stream stands."""

    stream: str
    next: int = Field(description="The position of its next tick")
    channels: list[str]
    last: dict[str, float | None] = Field(description="The values of its last tick")
    time: str | None = Field(description="The latest time of any tick, in ISO 8601")
    received: datetime = Field(description="When its last tick was committed")
    ignored: int = Field(description="Ticks that took a position but came too late to be used")
    models: list[str] = Field(description="The models that watch it")
    open: list[Alert] = Field(description="The `forming` alerts that have not yet matched or faded")


class Late(BaseModel):
    """The ticks that came too late to be used. Repeats are not among them."""

    ticks: int
    seconds: float = Field(description="The most by which one lay behind the stream's newest")
    lateness: float | None = Field(description="One that would have kept them; null where none would")
    last: datetime = Field(description="When the last of them came")


class StreamDetails(StreamInfo):
    """One stream, with what a person should know about it."""

    lateness: float = Field(default=0, description="The seconds for which its timed ticks wait")
    waiting: int = Field(default=0, description="The ticks that wait now")
    late: Late | None = None
    ahead: int = Field(default=0, description="Ticks that were left out because they lay in the future")
    notes: list[str] = Field(description="Such as that it lies far outside a model's training signal")


class StreamPage(BaseModel):
    """Streams in the order of their names."""

    streams: list[StreamInfo]
    total: int = Field(description="All streams, whatever the filters")
    cursor: str | None = Field(description="Gives the next page; null on the last")
