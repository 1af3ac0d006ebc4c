"""The model as a whole, and its file."""

import hashlib
from functools import cached_property
from os import PathLike
from typing import Annotated, Any, Literal, Self

import numpy as np
from pydantic import Field, JsonValue, ValidationError, model_validator
from pydantic.json_schema import SkipJsonSchema

from foreshape.display import Displayed
from foreshape.errors import InputError
from foreshape.model.check import Check
from foreshape.model.parts import MAX_CHANNELS, Name, Part, Positive, first_fault
from foreshape.model.pattern import Pattern
from foreshape.parsing import parse_file
from foreshape.saving import replace_file

MAX_BYTES = 32 << 20
MAX_GAP = 10_000

Seconds = Annotated[float, Field(ge=1e-6, le=1e9, strict=True)]


class Filter(Part):
    """Turns a channel's samples into those that the corridors see.

    `difference`, `percentage` (100 times the relative change) and `log-difference` compare a sample
    with the one before, and are missing where that is undefined. `recalibrate` makes a sample the new
    zero when it lies `drop` or more below the one before (Povinelli, section 7.1).

    `rate` is for a counter, and acts on ticks: it is the rise in `per` seconds, or else from one tick to the
    next. A fall is a reset, across which the rise is missing.
    """

    kind: Literal["none", "difference", "percentage", "log-difference", "recalibrate", "rate"] = "none"
    drop: Positive | None = None
    per: Annotated[float, Field(ge=1e-9, le=1e9, strict=True)] | None = None

    @model_validator(mode="after")
    def _drop_fits_the_kind(self) -> Self:
        if (self.drop is not None) != (self.kind == "recalibrate"):
            raise ValueError('"recalibrate" needs a drop, and no other filter takes one')
        if self.per is not None and self.kind != "rate":
            raise ValueError('only "rate" takes a per')
        return self


class Training(Part):
    """How a model came to be. No alert depends on it.

    Among the `figures`, `ranges` has the range of the training signal. An improved model has the version of
    its `parent` there, and digests of the `verdicts` that it learned. The `sample` may be deleted.
    """

    trainer: Name
    summary: list[str] = Field(default=[], description="Plain sentences for people")
    settings: dict[str, JsonValue] = Field(default={})
    figures: dict[str, JsonValue] = Field(default={})
    sample: SkipJsonSchema[str | None] = Field(default=None, exclude=True, repr=False)
    """Packed training data. Only the file shows it, among the figures, where format 1 has room for it."""

    @model_validator(mode="before")
    @classmethod
    def _sample_apart(cls, given: Any) -> Any:
        figures = given.get("figures") if isinstance(given, dict) else None
        if not isinstance(figures, dict) or not isinstance(sample := figures.get("sample"), str):
            return given
        return given | {"sample": sample, "figures": {k: v for k, v in figures.items() if k != "sample"}}


class Model(Displayed, Part):
    """Patterns over named channels, with the preparation that their samples need.

    A trainer makes a model, `load` reads one, and a `Recognizer` runs it. It is immutable, and its
    attributes are the fields of its file. The manual's page on model files lists them all.

    Attributes:
        name: What its alerts call it.
        channels: The columns that it reads.
        patterns: What it recognises. Each has a `name`.
        training: How it was made, or None. Its `summary` has sentences for people, and its `figures`
            have the measured numbers.
    """

    format: Literal[1, 2] = Field(description="2 where it has what format 1 lacks")
    name: Name = "model"
    channels: list[Name] = Field(default=["value"], min_length=1, max_length=MAX_CHANNELS, fail_fast=True)
    period: Seconds | None = Field(
        default=None, description="Seconds per sample of the grid that timed ticks are put on"
    )
    hold: Seconds | None = Field(
        default=None, description="On the grid, how long a value holds until the next"
    )
    spacing: Annotated[float, Field(ge=1e-9, le=1e9, strict=True)] | None = Field(
        default=None, description="Without a grid, the usual seconds from tick to tick"
    )
    hole: Seconds | None = Field(default=None, description="With `spacing`, a longer step ends every path")
    max_gap: int = Field(default=5, ge=0, le=MAX_GAP, description="Missing samples that are bridged")
    filters: list[Filter] = Field(default=[], max_length=MAX_CHANNELS, description="None, or one per channel")
    patterns: list[Pattern] = Field(min_length=1, max_length=256, fail_fast=True)
    exclusive: bool = Field(default=False, description="Of patterns that fit one stretch, only the best wins")
    checks: list[Check] = Field(default=[], max_length=8, fail_fast=True)
    training: Training | None = None

    @classmethod
    def of(cls, **fields: Any) -> Self:
        """Build a model from its fields, in the oldest format that can hold them.

        Raises:
            pydantic.ValidationError: A field is unknown or wrong.
        """
        model = cls.model_validate({"format": 2, **fields})
        return model if model._beyond_format_1() else model.model_copy(update={"format": 1})

    @cached_property
    def version(self) -> str:
        """A digest of all that decides the alerts. It is the same on every machine and under any name."""
        deciding = self.model_dump_json(exclude={"name", "training"}, exclude_defaults=True)
        return hashlib.sha256(deciding.encode()).hexdigest()[:12]

    @property
    def span(self) -> int:
        """The samples in the longest occurrence of any pattern."""
        return max(pattern.span for pattern in self.patterns)

    def to_json(self) -> str:
        """Return the text of its file, with the sample of its training data if it has one."""
        record = self.training
        if record and record.sample:
            record = record.model_copy(update={"figures": record.figures | {"sample": record.sample}})
        return self.model_copy(update={"training": record}).model_dump_json(exclude_none=True)

    def save(self, path: str | PathLike[str]) -> None:
        """Write the model's file.

        Args:
            path: Where to write it. An existing file is replaced whole or not at all.

        Raises:
            InputError: The file cannot be written.
        """
        replace_file(path, self.to_json() + "\n")

    def __copy__(self) -> Self:
        copy = super().__copy__()
        copy.__dict__.pop("version", None)  # `model_copy(update=...)` goes on to change it
        return copy

    def _beyond_format_1(self) -> str | None:
        for pattern in self.patterns:
            if pattern.elastic or pattern.strict_gain:
                return f"pattern {pattern.name!r} {'is elastic' if pattern.elastic else 'has strict_gain'}"
            if pattern.calibration:
                return f"pattern {pattern.name!r} has a calibration"
        if self.hold or self.spacing:
            return f"it has a {'hold' if self.hold else 'spacing'}"
        return "a filter is a rate" if any(rule.kind == "rate" for rule in self.filters) else None

    @model_validator(mode="after")
    def _parts_agree(self) -> Self:
        names = [pattern.name for pattern in self.patterns]
        for kind, given in (("channel", self.channels), ("pattern", names)):
            if len(set(given)) < len(given):
                raise ValueError(f"two {kind}s have the same name")
        if self.format < 2 and (newer := self._beyond_format_1()):
            raise ValueError(f'{newer}, which needs "format": 2')
        if self.hold and not self.period:
            raise ValueError("hold needs a period")
        if bool(self.spacing) != bool(self.hole) or (self.spacing and self.period):
            raise ValueError("spacing and hole go together, and only without a period")
        count = len(self.channels)
        if self.filters and len(self.filters) != count:
            raise ValueError(f"filters must be empty or have one entry per channel ({count})")
        for pattern in self.patterns:
            if any(corridor.shape[0] != count for corridor in pattern.corridors):
                raise ValueError(f"pattern {pattern.name!r}: each centre needs one row per channel ({count})")
            if pattern.band is not None and len(pattern.band) != count:
                raise ValueError(f"pattern {pattern.name!r}: band needs one entry per channel ({count})")
            if pattern.elastic and any(unit.channel >= count for unit in pattern.elastic.units):
                raise ValueError(f"pattern {pattern.name!r} reads a channel beyond the model's {count}")
        for check in self.checks:
            if not check.heads.keys() <= {
                pattern.name for pattern in self.patterns if pattern.expect is None
            }:
                raise ValueError("a check's heads must name patterns of this model that have no `expect`")
            if any(bank.channel >= count for bank in check.banks):
                raise ValueError(f"a check reads a channel beyond the model's {count}")
        if len({check.progress for check in self.checks}) < len(self.checks):
            raise ValueError("two checks have the same progress")
        return self


def count_fields(text: bytes) -> int:
    """The fields in all objects of a JSON text, without parsing it: the colons outside its strings."""
    unescaped = np.frombuffer(text.replace(b"\\\\", b"").replace(b'\\"', b""), np.uint8)
    in_string = np.logical_xor.accumulate(unescaped == ord('"'))
    return int(np.count_nonzero((unescaped == ord(":")) & ~in_string))


def parse(text: str | bytes) -> Model:
    """Read a model from the text of its file."""
    if len(text) > MAX_BYTES:
        raise InputError(f"a model may take {MAX_BYTES >> 20} MiB; use fewer patterns or stages")
    try:
        return Model.model_validate_json(text)
    except ValidationError as error:
        raise InputError(f"not a valid model: {first_fault(error, '1 or 2')}") from None


def load(path: str | PathLike[str]) -> Model:
    """Read a model file.

    Args:
        path: A JSON file in format 1 or 2, of at most 32 MiB.

    Returns:
        The model. Unless the file gives it a name, it is called "model".

    Raises:
        InputError: The file cannot be read or is no valid model. The message names the field at fault.
    """
    return parse_file(path, lambda text: parse(text.removeprefix(b"\xef\xbb\xbf")), MAX_BYTES, "model")
