"""What people said of occurrences, with the ticks around each, and the file that holds it.

A running service imports this, so it imports no trainer and no table code.
"""

import re
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass
from os import PathLike
from pathlib import Path
from typing import Annotated, Literal, Self

import numpy as np
from pydantic import Field, ValidationError, model_validator
from pydantic_core import to_json

from foreshape.errors import InputError
from foreshape.model import Model
from foreshape.model.parts import MAX_CHANNELS, Name, Part, first_fault
from foreshape.parsing import parse_file
from foreshape.recording import Recording

FORMAT = 1
MAX_BYTES = 256 << 20
MAX_JUDGED = 100_000
_LEAST_LENGTH = 16  # ticks; a shorter occurrence gets the surroundings of one this long
_USUAL_STAGES = 24
_BEGINNING = re.compile(rb'(\xef\xbb\xbf)?\s*\{\s*("format"\s*:\s*\d+\s*,\s*)?"marks"\s*:\s*\[\s*[{\]]')

_Position = Annotated[int, Field(ge=0, le=2**62, strict=True)]
_Text = Annotated[str, Field(max_length=10_000)]
_Values = Annotated[list[Annotated[float, Field(strict=True)] | None], Field(fail_fast=True)]
_Times = Annotated[list[Annotated[int, Field(gt=-(2**63), lt=2**63, strict=True)]], Field(fail_fast=True)]


@dataclass(frozen=True)
class Judged:
    """An occurrence with a verdict, or a mark of one that was missed, as `improve` takes it.

    Positions are those of its stream, with both ends included. Excerpts of one stream may overlap, and may
    hold other occurrences that nobody judged.

    Attributes:
        id: The occurrence's id.
        stream: The stream in which it occurred.
        first: The position of the first of `ticks`.
        ticks: The excerpt around it, with the model's channels under the model's names.
        start: Its first position.
        end: Its last position.
        label: The pattern that the verdict is about.
        right: Whether that pattern really occurred.
        matched: Whether a model raised a match on it. This is false for a mark or a faded warning.
        note: A remark for people.
        corrected: Whether a person moved the borders of a match.
        pattern: The pattern that was raised, where a person gave it another label.
    """

    id: str
    stream: str
    first: int
    ticks: Recording
    start: int
    end: int
    label: str
    right: bool
    matched: bool
    note: str | None = None
    corrected: bool = False
    pattern: str | None = None


def evidence_span(model: Model | None, start: int, end: int) -> tuple[int, int]:
    """Give the stretch to keep around an occurrence: two lengths before it, and one after.

    Args:
        model: The model that raised it, if any. A short occurrence gets as much as a usual one.
        start: The occurrence's first position.
        end: Its last position.

    Returns:
        The first and the last position to keep.
    """
    length = _length(model, start, end)
    return max(start - 2 * length, 0), end + length


def judged_span(model: Model | None, start: int, end: int) -> tuple[int, int]:
    """The wider stretch to keep once it is judged, as far as the stream still has it."""
    length = _length(model, start, end)
    return max(start - 6 * length, 0), end + 2 * length


def _length(model: Model | None, start: int, end: int) -> int:
    """Its own, or for a short one that which the model is used to. On a grid, stages are not ticks."""
    usual = _USUAL_STAGES * min([own.step for own in model.patterns]) if model and not model.period else 0
    return max(end - start + 1, usual, _LEAST_LENGTH)


class _Entry(Part):
    id: _Text
    stream: _Text
    start: _Position
    end: _Position
    label: Name
    right: bool = Field(strict=True)
    matched: bool = Field(default=False, strict=True)
    note: _Text | None = None
    corrected: bool = Field(default=False, strict=True)
    pattern: Name | None = None
    first: _Position
    values: dict[Name, _Values] = Field(min_length=1, max_length=MAX_CHANNELS)
    times: _Times | None = None

    @model_validator(mode="after")
    def _parts_agree(self) -> Self:
        if len({len(own) for own in (*self.values.values(), self.times) if own is not None}) > 1:
            raise ValueError("its channels and its times differ in length")
        if self.end < self.start:
            raise ValueError("it ends before it starts")
        return self

    def judged(self) -> Judged:
        values = np.column_stack([np.array(own, np.float64) for own in self.values.values()])
        times = None if self.times is None else np.array(self.times, np.int64)
        said = self.model_dump(exclude={"values", "times"})
        return Judged(ticks=Recording(values, tuple(self.values), times), **said)


class _File(Part):
    format: Literal[1]
    marks: list[_Entry] = Field(max_length=MAX_JUDGED, fail_fast=True)


def dump_feedback(judged: Sequence[Judged]) -> bytes:
    """Write verdicts and marks as a file of marks, which `learn` and `improve` read.

    Args:
        judged: The occurrences, each with its ticks.

    Returns:
        JSON, with null for a missing value and times in nanoseconds since 1970.
    """
    marks = [
        {
            **{name: value for name, value in vars(own).items() if name != "ticks"},
            "values": dict(zip(own.ticks.channels, own.ticks.values.T.tolist(), strict=True)),
            "times": None if own.ticks.times is None else own.ticks.times.tolist(),
        }
        for own in judged
    ]
    return to_json({"format": FORMAT, "marks": marks}, inf_nan_mode="null", fallback=np.generic.item)


def parse_feedback(text: bytes) -> list[Judged]:
    """Read what `dump_feedback` wrote."""
    if len(text) > MAX_BYTES:
        raise InputError(f"a file of marks may take {MAX_BYTES >> 20} MiB; delete some verdicts")
    try:
        marks = _File.model_validate_json(text.removeprefix(b"\xef\xbb\xbf")).marks
    except ValidationError as error:
        raise InputError(f"not a valid file of marks: {first_fault(error, str(FORMAT))}") from None
    return [own.judged() for own in marks]


def is_feedback(path: str | PathLike[str]) -> bool:
    """Whether the file begins as a file of marks does."""
    with suppress(OSError):
        if Path(path).is_file():  # a look into a pipe would take from it
            with Path(path).open("rb") as file:
                return _BEGINNING.match(file.read(200)) is not None
    return False


def load_feedback(path: str | PathLike[str]) -> list[Judged]:
    """Read a file of marks."""
    return parse_file(path, parse_feedback, MAX_BYTES, "marks")
