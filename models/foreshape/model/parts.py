"""What every part of a model has in common: strictness, and limits on numbers and names."""

from typing import Annotated

from pydantic import BaseModel, ConfigDict, Field, StringConstraints

MAX_CHANNELS = 64
MAX_STAGES = 16_384

Name = Annotated[str, StringConstraints(min_length=1, max_length=256)]
Number = Annotated[float, Field(ge=-1e100, le=1e100, strict=True)]
Positive = Annotated[float, Field(ge=1e-100, le=1e100, strict=True)]
Share = Annotated[float, Field(ge=1e-9, le=1 - 1e-9, strict=True)]


class Part(BaseModel):
    """Immutable, and refuses a misspelt field rather than ignoring it."""

    model_config = ConfigDict(frozen=True, extra="forbid", allow_inf_nan=False)
