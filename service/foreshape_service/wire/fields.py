"""The limits and the types of fields that requests and replies share."""

from typing import Annotated

from pydantic import Field

MAX_NAME = 256
MAX_CHANNELS = 64
MAX_TICKS = 1_000_000
MAX_BATCHES = 10_000
MAX_LATENESS = 7 * 86_400

Number = Annotated[float, Field(strict=True, allow_inf_nan=False)]
Column = Annotated[list[Number | None], Field(max_length=MAX_TICKS, fail_fast=True)]
Time = Annotated[Number | Annotated[str, Field(max_length=64)], Field(union_mode="left_to_right")]
Times = Annotated[list[Time], Field(max_length=MAX_TICKS, fail_fast=True)]
Offset = Annotated[int, Field(ge=0, le=2**53, strict=True)]
Cursor = Annotated[str, Field(description="Opaque. Give it back to go on from here")]
