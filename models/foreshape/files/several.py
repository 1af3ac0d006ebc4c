"""Several recordings as one, in which each file stays a stretch of its own."""

from collections.abc import Sequence
from dataclasses import replace
from itertools import accumulate

import numpy as np

from foreshape.errors import InputError
from foreshape.files.folders import Paths, recordings_in
from foreshape.files.formats import MAX_CELLS
from foreshape.files.reader import read
from foreshape.names import folded, listed
from foreshape.progress import Progress
from foreshape.read_options import ReadOptions
from foreshape.recording import File, Recording

_SAME_STEP = 1.25  # the largest ratio of two files' usual steps that goes without a note


def read_several(
    paths: Paths,
    options: ReadOptions | None = None,
    *,
    channels: Sequence[str] | None = None,
    progress: Progress | None = None,
) -> Recording:
    """Read several files as one recording, for `learn`, `discover` or `backtest`.

    Positions run on from one file to the next, and no occurrence spans two. Only the columns that all files
    have are kept. A folder gives its files in the order of their names, without documents, pictures, models
    and files of labels.

    Args:
        paths: A file or a folder, or a list of them.
        options: What to take in place of the reader's guesses, for every file.
        channels: A model's channels. The recording then has just those, in that order.
        progress: Called with the name of a step and the share of it that is done.

    Returns:
        All the ticks. The recording's `files` say where each file starts.

    Raises:
        InputError: A file is refused, the files share no column, only some have times, or there are over
            10,000 of them.
    """
    notes, pieces, cells = list[str](), [], 0
    for path in recordings_in(paths, notes.append):
        pieces.append(read(path, options, channels=channels, progress=progress))
        cells += pieces[-1].values.size
        if cells > MAX_CELLS:
            raise InputError(f"the recordings have over {MAX_CELLS:,} values; use fewer, or `columns=`")
    if len(pieces) == 1:
        return replace(pieces[0], notes=(*notes, *pieces[0].notes))
    notes += _once_each(pieces)
    if channels is None:
        pieces = _with_common_channels(pieces, notes)
    starts = [0, *accumulate(map(len, pieces))]
    placed = list(zip(starts, pieces, strict=False))
    times = _times(pieces, notes)
    return Recording(
        np.concatenate([piece.values for piece in pieces]),
        pieces[0].channels,
        times,
        tuple(notes),
        {
            column: [
                (at + start, at + end, name)
                for at, piece in placed
                for start, end, name in list(piece.runs.values())[place]
            ]
            for place, column in enumerate(pieces[0].runs)
        },
        tuple(File(_name(piece), start) for start, piece in placed),
    )


def _name(piece: Recording) -> str:
    return piece.files[0].name


def _once_each(pieces: Sequence[Recording]) -> list[str]:
    """A note that holds for many files stands once."""
    files: dict[str, list[str]] = {}
    for piece in pieces:
        for note in piece.notes:
            files.setdefault(note.removeprefix(f"{_name(piece)}: "), []).append(_name(piece))
    return [
        f"{first}{f' and {len(rest)} more' if rest else ''}: {note}" for note, (first, *rest) in files.items()
    ]


def _with_common_channels(pieces: list[Recording], notes: list[str]) -> list[Recording]:
    if all(len(piece.channels) == 1 for piece in pieces):
        if len(names := list({folded(own.channels[0]): own.channels[0] for own in pieces}.values())) > 1:
            notes.append(f"The recordings' columns {listed(names)} count as one channel.")
        return pieces
    common = list(pieces[0].channels)
    for piece in pieces:
        own = set(map(folded, piece.channels))
        if not (shared := [name for name in common if folded(name) in own]):
            raise InputError(
                f"{_name(piece)} has {listed(piece.channels)}, but earlier files have {listed(common)}; "
                "recordings need a column in common"
            )
        common = shared
    kept = set(map(folded, common))
    if lost := sorted({name for piece in pieces for name in piece.channels if folded(name) not in kept}):
        notes.append(f"Left out {listed(lost)}, which some of the recordings lack.")
    return [piece.select(common) for piece in pieces]


def _times(pieces: Sequence[Recording], notes: list[str]) -> np.ndarray | None:
    times = [piece.times for piece in pieces if piece.times is not None]
    if times and len(times) < len(pieces):
        untimed = next(piece for piece in pieces if piece.times is None)
        raise InputError(
            f"{_name(untimed)} has no times, but other recordings have; do without with `time_columns=none`"
        )
    steps = [float(np.median(np.diff(own))) / 1e9 for own in times if len(own) > 1]
    if steps and max(steps) > _SAME_STEP * min(steps):
        notes.append(
            f"The recordings' ticks are from {min(steps):g} to {max(steps):g} s apart, so one shape has "
            "different lengths in them. A model with a `period=` evens that out."
        )
    return np.concatenate(times) if times else None
