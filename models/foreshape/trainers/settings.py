"""What the settings of every trainer have in common."""

from collections.abc import Sequence
from typing import Annotated, Any, Self

from pydantic import BaseModel, ConfigDict, Field, SkipValidation, ValidationError

from foreshape.errors import InputError

Unrecorded = Field(exclude=True)
"""For a setting that the model's own fields show, so that its training record leaves it out."""

FalseWarningCost = Annotated[float, Field(ge=0.001, le=1000)]
"""Against 1 for a warning that comes only at the end. One that comes halfway costs a half."""


class TrainerSettings(BaseModel):
    """What a trainer is told beside its recording. Each has a `Keywords` too, for its public function."""

    model_config = ConfigDict(frozen=True, extra="forbid", allow_inf_nan=False, arbitrary_types_allowed=True)

    columns: Annotated[Sequence[str] | None, SkipValidation, Unrecorded] = None
    seed: int = Field(default=0, ge=0, lt=2**63)

    @classmethod
    def of(cls, **given: Any) -> Self:
        """The settings, or an `InputError` that names the first one at fault."""
        try:
            return cls(**given)
        except ValidationError as error:
            faults = error.errors()
        name = faults[0]["loc"][:1]
        if faults[0]["type"] == "extra_forbidden":
            raise InputError(f"there is no setting {name[0]!r}; there are {', '.join(cls.model_fields)}")
        # A setting that takes several forms has a fault for each.
        causes = dict.fromkeys(
            fault["msg"].removeprefix("Value error, ") for fault in faults if fault["loc"][:1] == name
        )
        raise InputError(
            ", or ".join(causes).replace("Input", str(name[0]) if name else "it", 1).replace("Input", "it")
        )
