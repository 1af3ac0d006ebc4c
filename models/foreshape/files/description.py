"""How a file was read, for a person to check."""

from dataclasses import dataclass
from os import PathLike

import numpy as np
from pydantic import JsonValue

from foreshape.columns import Counters, counter_note
from foreshape.files.notes import Notes
from foreshape.files.reader import chunks_of
from foreshape.files.source import name_of
from foreshape.progress import Progress
from foreshape.read_options import ReadOptions
from foreshape.recording import Recording
from foreshape.times import to_iso


@dataclass(frozen=True)
class Description:
    format: str
    decisions: dict[str, str]  # by the option that overrides each
    notes: list[str]
    rows: int
    columns: list[str]
    first_time: str | None
    last_time: str | None
    step_seconds: float | None  # the median, at the start of the file
    statistics: dict[str, list[float | None]]  # first, last, lowest, highest and missing, for each column

    def to_json(self) -> dict[str, JsonValue]:
        plain = {key: value for key, value in vars(self).items() if key != "statistics"}
        return plain | {
            name: dict(zip(self.columns, values, strict=True)) for name, values in self.statistics.items()
        }


def describe(
    path: str | PathLike[str], options: ReadOptions, progress: Progress | None = None
) -> Description:
    """Read a file through, in bounded memory."""
    file_notes = Notes(name_of(path))
    chunks = chunks_of(path, options, file_notes, progress=progress)
    first = last = next(chunks)
    notes, rows = list(first.notes), len(first)
    lowest, highest, missing = _extremes(first)
    counters = Counters(first.channels).update(first.values)
    for chunk in chunks:
        notes += chunk.notes
        if len(chunk):
            counters.update(chunk.values)
            low, high, gaps = _extremes(chunk)
            lowest, highest, missing = np.fmin(lowest, low), np.fmax(highest, high), missing + gaps
            last, rows = chunk, rows + len(chunk)
    notes += map(counter_note, counters.names)
    statistics = {"first": first.values[0], "last": last.values[-1], "lowest": lowest, "highest": highest}
    steps = np.diff(first.times) if first.times is not None else np.empty(0)
    return Description(
        file_notes.format,
        file_notes.decisions,
        [note.removeprefix(f"{file_notes.name}: ") for note in notes],
        rows,
        list(first.channels),
        None if first.times is None else to_iso(first.times[0]),
        None if last.times is None else to_iso(last.times[-1]),
        float(np.median(steps)) / 1e9 if len(steps) else None,
        {
            name: [None if np.isnan(value) else float(value) for value in row]
            for name, row in statistics.items()
        }
        | {"missing": missing.tolist()},
    )


def _extremes(chunk: Recording) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    return np.fmin.reduce(chunk.values), np.fmax.reduce(chunk.values), np.isnan(chunk.values).sum(axis=0)
