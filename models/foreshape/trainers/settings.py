"""What the settings of every trainer have in common."""

from typing import Any, Self

from pydantic import BaseModel, ConfigDict, Field, ValidationError

from foreshape.errors import InputError


class TrainerSettings(BaseModel):
    """A trainer's keywords, which are also its command's flags."""

    model_config = ConfigDict(frozen=True, extra="forbid", allow_inf_nan=False)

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


class EventSettings(TrainerSettings):
    """What `tsdm` and `ade` share. `train` and `period` are checked against the recording, by `pose`."""

    train: float | None = 0.7
    period: float | None = None
    quiet: int = Field(default=0, ge=0, le=10**9)
