"""Labelled occurrences: where each starts and ends in a recording, and what it is called."""

from collections.abc import Iterable
from typing import Any

import numpy as np

from foreshape.errors import InputError
from foreshape.names import shown
from foreshape.recording import Recording
from foreshape.times import to_nanos

MAX_LABELS = 1_000_000

Label = tuple[int, int, str]
"""The first and last tick of an occurrence, and its pattern's name."""


def as_labels(labels: Iterable[Any], recording: Recording) -> list[Label]:
    """Take `(start, end, label)` triples or a frame of them. Numbers are positions, and else times."""
    if isinstance(labels, str) or not isinstance(labels, Iterable):
        raise InputError("labels are (start, end, label) triples; `foreshape.files.read_labels` reads a file")
    if hasattr(labels, "columns"):
        frame: Any = labels
        if not {"start", "end", "label"} <= set(frame.columns):
            raise InputError("a frame of labels needs the columns start, end and label")
        labels = zip(frame["start"], frame["end"], frame["label"], strict=True)
    latest = None if recording.times is None else np.maximum.accumulate(recording.times)
    found = []
    for number, label in enumerate(labels):
        try:
            found.append(_placed(label, len(recording), latest))
        except InputError as error:
            raise InputError(f"label {number}, {shown(label)}: {error}") from None
    return found


def _placed(label: Any, ticks: int, latest: Any) -> Label:
    try:
        start, end, name = label
    except (TypeError, ValueError):
        raise InputError("give (start, end, label)") from None
    if all(isinstance(edge, int | float | np.number) for edge in (start, end)):
        if not (float(start).is_integer() and float(end).is_integer()):
            raise InputError("positions must be whole numbers")
    elif latest is None or not ticks:
        raise InputError("the recording has no times; give positions")
    else:
        first, last = to_nanos([start, end])
        if min(first, last) < latest[0] or max(first, last) > latest[-1]:
            raise InputError("it lies outside the recording's times")
        start, end = np.searchsorted(latest, first), np.searchsorted(latest, last, side="right") - 1
    if end < start:
        raise InputError("it ends before it starts, or holds no tick")
    if start < 0 or end >= ticks:
        raise InputError(f"it lies outside the recording, whose ticks are 0 to {ticks - 1}, ends included")
    return int(start), int(end), str(name)
