"""What the settings of every trainer have in common."""

from typing import Any, Self

from pydantic import BaseModel, ConfigDict, ValidationError

from foreshape.errors import InputError


class TrainerSettings(BaseModel):
    """A trainer's keywords, which are also its command's flags."""

    model_config = ConfigDict(frozen=True, extra="forbid", allow_inf_nan=False)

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
