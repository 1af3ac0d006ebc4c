"""What holds for some streams in place of the defaults."""

from typing import Annotated

from pydantic import BaseModel, ConfigDict, Field

from foreshape_service.wire.fields import MAX_LATENESS, Number


class Policy(BaseModel):
    """What holds for some streams in place of the defaults. What it leaves out stays as it was."""

    model_config = ConfigDict(extra="forbid")

    streams: str = Field(default="*", description="A glob")
    lateness: Annotated[Number, Field(ge=0, le=MAX_LATENESS)] | None = Field(
        default=None, description="The seconds for which timed ticks wait to be sorted and merged"
    )
    keep: Annotated[Number, Field(ge=0, le=1e9)] | None = Field(
        default=None, description="The seconds that the kept ticks cover, at least"
    )


class PolicyInfo(Policy):
    """A stored policy."""

    name: str


class PolicyList(BaseModel):
    """Policies in the order of their precedence."""

    policies: list[PolicyInfo]
