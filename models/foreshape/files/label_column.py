"""Marks that are a column of the recording: each run of rows with one class is an occurrence."""

import re
import unicodedata
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field

import numpy as np
import polars as pl

from foreshape.arrays import Floats
from foreshape.errors import InputError
from foreshape.files.cells import MISSING
from foreshape.labels import MAX_LABELS, Label
from foreshape.names import shown

_BACKGROUND = MISSING | {"0", "false", "no", "normal", "background", "unlabeled", "unlabelled"}
_SET = ("1", "true", "yes", "x")
_MAX_CLASSES = 1000


@dataclass
class LabelColumn:
    """Turns cells into class numbers from 1, which travel with the values. The background is 0."""

    name: str
    _numbers: dict[str, int] = field(default_factory=dict)

    def convert(self, cells: pl.Series) -> Floats:
        numbers = {cell: self._number(cell) for cell in cells.drop_nulls().unique(maintain_order=True)}
        return cells.replace_strict(numbers, default=0, return_dtype=pl.Float64).fill_null(0).to_numpy()

    def runs(self, numbers: Floats, first: int) -> list[Label]:
        """The occurrences among ticks of which the first has this position."""
        starts = np.flatnonzero(np.diff(numbers, prepend=-1))
        names, ends = list(self._numbers), np.append(starts[1:], len(numbers)) - 1
        return [
            (first + start, first + end, names[int(numbers[start]) - 1])
            for start, end in zip(starts.tolist(), ends.tolist(), strict=True)
            if numbers[start]
        ]

    def _number(self, cell: str) -> int:
        name = re.sub(r"^(-?\d+)[.,]0*$", r"\1", " ".join(unicodedata.normalize("NFC", cell).split()))
        if name.lower() in _BACKGROUND:
            return 0
        if len(name) > 256 or len(self._numbers) > _MAX_CLASSES:
            raise InputError(
                f"column {shown(self.name)} has over {_MAX_CLASSES:,} labels, or one of over 256 characters; "
                "check `label_columns=`"
            )
        return self._numbers.setdefault(name, len(self._numbers) + 1)


def merged(runs: Iterable[Label]) -> list[Label]:
    """One column's runs, with those joined that the end of a chunk had cut."""
    whole: list[Label] = []
    for start, end, name in runs:
        if whole and whole[-1][1:] == (start - 1, name):
            start = whole.pop()[0]
        whole.append((start, end, name))
        if len(whole) > MAX_LABELS:
            raise InputError(f"it has over {MAX_LABELS:,} marks; check `label_columns=`")
    return whole


def named(columns: Mapping[str, Sequence[Label]]) -> list[Label]:
    """The marks of all columns. Those of a column that only says yes or no take its name."""
    labels: list[Label] = []
    for column, runs in columns.items():
        flags = all(name.lower() in _SET for _, _, name in runs)
        labels += [(start, end, column if flags else name) for start, end, name in runs]
    return sorted(labels)
