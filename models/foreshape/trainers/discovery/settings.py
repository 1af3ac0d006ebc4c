"""What a user may decide in place of `discover`."""

from collections.abc import Sequence
from typing import Annotated, TypedDict

from pydantic import Field

from foreshape.trainers.settings import TrainerSettings, Unrecorded
from foreshape.trainers.supervised.settings import Span

MIN_LENGTH, MAX_LENGTH = 8, 300_000
MAX_PATTERNS = 32


class Keywords(TypedDict, total=False):
    length: int | None
    patterns: int
    rate_of: Sequence[str]
    period: float | None
    hold: float | None
    keep_sample: bool
    seed: int


class Settings(TrainerSettings):
    """The keywords of `discover`, which explains them. None leaves a choice to the data."""

    length: Annotated[int, Field(ge=MIN_LENGTH, le=MAX_LENGTH)] | None = None
    patterns: int = Field(default=8, ge=1, le=MAX_PATTERNS)
    rate_of: Sequence[str] = ()
    period: Annotated[float, Field(ge=1e-6, le=1e9)] | None = None
    hold: Span | None = None
    keep_sample: Annotated[bool, Unrecorded] = True
