"""A batch in binary: a head in JSON, a zero byte, and a row of little-endian numbers for each tick.

JSON never holds a zero byte, so a body or a websocket's frame shows by itself which of the two it is.
A row is the tick's time, if the head says `timed`, and then a float64 for each channel. A time is an int64
of nanoseconds since 1970, and NaN is a missing value.
"""

from pydantic import BaseModel, ConfigDict, Field

from foreshape_service.wire.fields import MAX_CHANNELS, MAX_TICKS, Offset

MEDIA_TYPE = "application/octet-stream"
MAX_HEAD_BYTES = 128 << 10
END_OF_HEAD = b"\0"
NUMBER_BYTES = 8


class Head(BaseModel):
    """What the rows of a binary batch hold. The count shows up a sender whose numbers have another width."""

    model_config = ConfigDict(extra="forbid", strict=True)

    ticks: int = Field(ge=0, le=MAX_TICKS, description="How many rows follow")
    channels: tuple[str, ...] = Field(default=("value",), min_length=1, max_length=MAX_CHANNELS)
    timed: bool = Field(default=False, description="Whether each row begins with a time")
    offset: Offset | None = None
    backfill: bool = False


class NamedHead(Head):
    """A head that names its stream."""

    stream: str
