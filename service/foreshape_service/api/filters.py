"""Query parameters that select by name. Each may be repeated, and an empty one allows all."""

from typing import Annotated

from pydantic import BaseModel, BeforeValidator, Field, field_validator

from foreshape_service.naming import wildcards_in
from foreshape_service.wire.fields import MAX_NAME

_MAX_WILDCARDS = 1024

WithoutBlanks = BeforeValidator(lambda values: [value for value in values if value])
Names = Annotated[list[Annotated[str, Field(max_length=MAX_NAME)]], Field(max_length=256), WithoutBlanks]


class NameFilters(BaseModel):
    stream: Names = Field(default=[], description="Names or globs")
    model: Names = []

    @field_validator("stream")
    @classmethod
    def _few_wildcards(cls, globs: list[str]) -> list[str]:
        if wildcards_in(globs) > _MAX_WILDCARDS:
            raise ValueError(f"the globs may have {_MAX_WILDCARDS:,} wildcards in all")
        return globs
