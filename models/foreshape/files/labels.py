"""Files of labelled occurrences, and which recording each belongs to."""

import re
import unicodedata
from bisect import bisect_right
from collections.abc import Sequence
from dataclasses import replace
from itertools import pairwise
from pathlib import Path

import numpy as np
import polars as pl

from foreshape.errors import InputError
from foreshape.files.folders import Paths, labels_in, stem
from foreshape.files.label_column import named
from foreshape.files.notes import LineError, Note, Notes
from foreshape.files.placement import are_moments, positions
from foreshape.files.reader import read
from foreshape.files.source import name_of, open_source
from foreshape.files.spans import SCHEMA, NoSpansError, Spans, read_spans
from foreshape.labels import Label
from foreshape.names import folded, listed, shown
from foreshape.read_options import ReadOptions
from foreshape.recording import Recording

_LABEL_COLUMNS = ("label", "labels", "class", "annotation")

Piece = tuple[int, Recording]


def read_labels(
    path: Paths, recording: Recording, options: ReadOptions | None = None, *, note: Note | None = None
) -> list[Label]:
    """Read marks, and place them in a recording.

    A table has the columns `start`, `end` and `label`, by name or in that order. Without `label`, the
    pattern is called `pattern`. Label Studio's JSON, JSON-MIN and CSV, Audacity's label track and
    TRAINSET's export are read too. Of a Label Studio task, the ground truth or else the last annotation
    counts. A mark of a single point in such an export is skipped with a note.

    **Rows or times.** Dates take the ticks from the start to the end, and a date alone means its whole day.
    Numbers are read by the first of these rules that applies. Seconds are those of the recording's own
    clock if they fit it, and otherwise count from its first tick.

    1. `label_unit`, or a name such as `start_ms` or `start_row`, says what they are.
    2. Fractions, a name such as `start_time`, and Audacity's numbers are times.
    3. Label Studio's numbers are times if they all fall on ticks.
    4. Numbers that are too large for rows, and lie among the recording's times, are times.
    5. At four ticks a second or more, numbers that fit as seconds are seconds if the marks would be under
        8 rows long. If they would be longer, and as seconds reach past the middle, you must give the unit.
    6. Any others are rows, counted from 0.

    **Several recordings.** A mark finds its own by the first of these rules that applies. A recording with
    no mark counts as having no occurrence.

    1. It names the file, in a column `file` or as a Label Studio task.
    2. It has dates, and the recordings do not overlap in time.
    3. Its file is named after the recording, as `day1-labels.csv` is after `day1.csv`.
    4. There are as many files of marks as recordings, and they pair in order.

    Args:
        path: A file or a folder, or a list of them.
        recording: The ticks that the marks refer to.
        options: Only `timezone`, `date_order`, `time_format` and `label_unit` apply.
        note: Called with each remark on what was assumed or skipped.

    Returns:
        `(start, end, label)` for each mark, as positions in the recording with both ends included.

    Raises:
        InputError: A mark lies outside the recording or ends before it starts, its unit or its recording
            is unclear, or a file has over a million marks.
    """
    options, pieces = options or ReadOptions(), list(recording.pieces())
    paths = labels_in(path, note)
    pairs = _paired_by_name(paths, pieces) if len(pieces) > 1 else None
    in_order = pieces if len(paths) == len(pieces) else [None] * len(paths)
    labels: list[Label] = []
    for own, piece in zip(paths, pairs or in_order, strict=True):
        if own != "-" and folded(own) in map(folded, recording.channels) and not Path(own).exists():
            raise InputError(f"{own}: there is no such file; for the column, name it in `label_columns=`")
        file_notes = Notes(name_of(own))
        spans = _spans(own, options, file_notes)
        with file_notes.reporting(note):
            labels += _placed(spans, pieces, piece, options, file_notes) if spans.rows.height else []
    marked = {recording.file_at(start).name for start, _, _ in labels}
    if note and len(pieces) > 1 and (bare := [own.name for own in recording.files if own.name not in marked]):
        note(f"No label lies in {listed(bare)}, so nothing there counts as an occurrence.")
    return labels


def column_labels(recording: Recording) -> list[Label]:
    """Give the marks that stand in a recording's own columns.

    Each run of rows with one value is a mark, and the value is its label. If a column only says `1` or
    `true`, the label is the column's name. Empty cells, `0`, `false`, `no`, `normal` and `background` are
    no mark. A column may hold 1,000 different labels.

    Args:
        recording: A recording that was read with `label_columns`.

    Returns:
        `(start, end, label)` for each mark, in order, with both ends included.
    """
    return named(recording.runs)


def label_names(cells: Sequence[str], lines: Sequence[int], file_notes: Notes) -> list[str]:
    """Labels that look the same are the same. Those that nearly do are pointed out."""
    names = [" ".join(unicodedata.normalize("NFC", cell).split()) for cell in cells]
    first_lines = dict(zip(reversed(names), reversed(lines), strict=True))
    alike: dict[str, str] = {}
    for name in dict.fromkeys(names):
        if not 1 <= len(name) <= 256:
            raise LineError(first_lines[name], "give a label of 1 to 256 characters")
        if (other := alike.setdefault(folded(name).rstrip("."), name)) != name:
            file_notes.note(f"{shown(name)} and {shown(other)} count as two labels", first_lines[name])
    return names


def _spans(path: str, options: ReadOptions, file_notes: Notes) -> Spans:
    """A recording with a column of labels, as TRAINSET exports it, gives its runs."""
    with file_notes.reporting(), open_source(path) as source:
        try:
            return read_spans(source, file_notes)
        except NoSpansError as error:
            column = next((name for name in error.names if folded(name) in _LABEL_COLUMNS), None)
            if (
                column is None
                or len(error.names) < 3
                or not re.search("time|date", " ".join(error.names).lower())
            ):
                raise InputError(
                    f"{error}; if a column of the recording has the marks, name it in `label_columns=`"
                ) from None
    clock = {name: getattr(options, name) for name in ("timezone", "date_order", "time_format")}
    marked = read(path, label_columns=[column], **clock)
    file_notes.note(f"took each run of rows in its column {shown(column)} as a mark")
    edges = list(map(str, range(len(marked)))) if marked.times is None else marked.times.astype(str)
    rows = [(start + 2, edges[start], edges[end], name, None) for start, end, name in column_labels(marked)]
    return Spans(pl.DataFrame(rows, SCHEMA, orient="row"), "rows" if marked.times is None else "ns")


def _paired_by_name(paths: Sequence[str], pieces: Sequence[Piece]) -> list[Piece] | None:
    """For each file of labels, the recording whose name is in its own. None unless all have just one."""
    stems, pairs = [stem(piece.files[0].name) for _, piece in pieces], []
    for path in paths:
        words = f" {_words(stem(path))} "
        found = [own for own in stems if f" {_words(own)} " in words]
        longest = max(found, key=len, default=None)
        if longest is None or sum(len(own) == len(longest) for own in found) > 1:
            return None
        pairs.append(pieces[stems.index(longest)])
    return pairs


def _words(name: str) -> str:
    return " ".join(re.findall(r"[^\W_]+", name))


def _placed(
    spans: Spans, pieces: Sequence[Piece], paired: Piece | None, options: ReadOptions, file_notes: Notes
) -> list[Label]:
    """What a label says of its file comes first, then its time, and only then how the files were paired."""

    def within(piece: Piece, rows: pl.DataFrame) -> list[Label]:
        starts, ends = positions(replace(spans, rows=rows), piece[1], options, file_notes)
        names = label_names(rows["label"].to_list(), rows["line"].to_list(), file_notes)
        return list(zip((piece[0] + starts).tolist(), (piece[0] + ends).tolist(), names, strict=True))

    files = spans.rows["file"].drop_nulls().unique(maintain_order=True).to_list()
    if len(files) > 1 or (files and _called(files[0], pieces)):
        parts = _by_file(spans.rows, files, pieces, file_notes)
        return [label for piece, rows in parts for label in within(piece, rows)]
    if len(pieces) > 1 and are_moments(spans) and (order := _in_time(pieces)):
        times = np.concatenate([piece.times for _, piece in order if piece.times is not None])
        places = np.concatenate([first + np.arange(len(piece)) for first, piece in order])
        whole = Recording(np.empty((len(times), 0)), (), times)
        labels = [(int(places[a]), int(places[b]), name) for a, b, name in within((0, whole), spans.rows)]
        firsts = [first for first, _ in pieces]
        for line, (start, end, _) in zip(spans.rows["line"], labels, strict=True):
            if bisect_right(firsts, start) != bisect_right(firsts, end):
                raise LineError(line, "this label runs from one recording into another; shorten or remove it")
        return labels
    if paired is None and len(pieces) > 1:
        raise InputError(
            f"it does not say which of the {len(pieces):,} recordings a label is in; give a file of labels "
            "for each, in their order or named after them, or add a column 'file'"
        )
    return within(paired or pieces[0], spans.rows)


def _called(file: str, pieces: Sequence[Piece]) -> list[Piece]:
    """The recordings with this name, or with this path where several have the name."""
    found = [own for own in pieces if own[1].files and stem(own[1].files[0].name) == stem(file)]
    return [own for own in found if len(found) == 1 or own[1].files[0].name.endswith(file.strip())]


def _by_file(
    rows: pl.DataFrame, files: list[str], pieces: Sequence[Piece], file_notes: Notes
) -> list[tuple[Piece, pl.DataFrame]]:
    if rows["file"].has_nulls():
        raise LineError(rows.filter(pl.col("file").is_null())["line"][0], "this label names no file")
    called = {file: found[0] for file in files if len(found := _called(file, pieces)) == 1}
    if not called:
        raise InputError(f"its labels are of {listed(files)}, and no recording has such a name")
    if others := [file for file in files if file not in called]:
        file_notes.note(f"skipped the labels of {listed(others)}, which name none of the recordings")
    return [(piece, rows.filter(pl.col("file") == file)) for file, piece in called.items()]


def _in_time(pieces: Sequence[Piece]) -> list[Piece]:
    """The recordings by their times, unless they have none or some overlap."""
    timed = [
        (own.times.min(), own.times.max(), at) for at, (_, own) in enumerate(pieces) if own.times is not None
    ]
    timed.sort()
    apart = all(earlier[1] < later[0] for earlier, later in pairwise(timed))
    return [pieces[at] for _, _, at in timed] if apart else []
