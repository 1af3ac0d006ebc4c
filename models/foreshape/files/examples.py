"""Cut examples: a row for each with its label first, as the UCR archive has them, or a file each."""

import re
from os import PathLike
from pathlib import Path

import numpy as np
import polars as pl
from numpy.typing import NDArray

from foreshape.errors import InputError
from foreshape.files import formats
from foreshape.files.cells import Row, kind, numbered, to_rows
from foreshape.files.delimited import choose_delimiter, split_rows
from foreshape.files.folders import data_files, entries_of
from foreshape.files.labels import label_names
from foreshape.files.notes import LineError, Note, Notes
from foreshape.files.numbers import NumberColumn
from foreshape.files.several import read_several
from foreshape.files.source import Source, name_of, open_source
from foreshape.files.text import read_text
from foreshape.names import folded
from foreshape.read_options import ReadOptions
from foreshape.recording import Recording

_LABEL_HEADERS = ("", "label", "class", "target", "pattern", "y")


def read_examples(
    path: str | PathLike[str], options: ReadOptions | None = None, *, note: Note | None = None
) -> list[tuple[str, NDArray[np.float64]]]:
    """Read examples that are already cut out of their recordings.

    A file has one example in each row: its label, then its values. Rows may differ in length, and missing
    values at the end of one are padding. A folder has one recording for each example. The label is then
    the name of the file's subfolder, or else its own name up to a point or a closing number, so that
    `surge.1.csv` and `surge_02.wav` are both `surge`.

    Args:
        path: The file or the folder.
        options: What to take in place of the reader's guesses.
        note: Called with each remark on what was assumed or skipped.

    Returns:
        `(label, values)` for each example. From a folder, the values have a column for each channel.

    Raises:
        InputError: There is no example, a row has fewer than two values, or the text is over 256 MiB.
    """
    if Path(path).is_dir():
        return [(label, own.values) for label, own in read_example_folder(Path(path), options, note=note)]
    options = options or ReadOptions()
    file_notes = Notes(name_of(path))
    with file_notes.reporting(note), open_source(path) as source:
        filled = [row for row in _rows(source, options, file_notes) if any(row.cells)]
        rows = _below_header(filled, options)
        if len(rows) > 1 and rows[-1].cells[0].lower() in ("total", "sum"):
            rows.pop()
        if skipped := {row.line for row in filled} - {row.line for row in rows}:
            file_notes.note("skipped lines that are no examples", min(skipped))
        if not rows:
            raise InputError("it has no examples; give one per row: a label, then the values")
        cells = pl.Series([cell or None for row in rows for cell in row.cells[1:]], dtype=pl.String)
        lengths = [len(row.cells) - 1 for row in rows]
        lines = pl.Series(np.repeat([row.line for row in rows], lengths))
        column = NumberColumn.blank("values", options.missing, options.decimal)
        column.survey(cells, lines)
        if not column.mark and not cells.str.contains(",", literal=True).any():
            column.settle("point")
        column.check()
        names = label_names([_label(row.cells[0]) for row in rows], [row.line for row in rows], file_notes)
        pieces = np.split(column.convert(cells, lines), np.cumsum(lengths)[:-1])
        return list(zip(names, map(_unpadded, rows, pieces), strict=True))


def read_example_folder(
    folder: Path, options: ReadOptions | None = None, *, note: Note | None = None
) -> list[tuple[str, Recording]]:
    """A file's label is its subfolder's name, or else its own up to a point or a closing number."""
    labelled = [(_label_of(file), file) for file in data_files(folder, note)]
    inner = [entry for entry in entries_of(folder) if entry.is_dir()]
    labelled += [(own.name, file) for own in inner for file in data_files(own, note)]
    if not labelled:
        raise InputError(f"{folder}: this directory holds no file to read")
    examples = read_several([file for _, file in labelled], options)
    if note:
        for text in examples.notes:
            note(text)
    by_name = {piece.files[0].name: piece for _, piece in examples.pieces()}
    return [(label, by_name[str(file)]) for label, file in labelled if str(file) in by_name]


def _label_of(file: Path) -> str:
    label = re.sub(r"[-_ (]*\d+\)?$", "", file.name.partition(".")[0])
    return label if re.search(r"[^\W\d_]", label) else file.resolve().parent.name


def _rows(source: Source, options: ReadOptions, file_notes: Notes) -> list[Row]:
    if source.format == "text":
        text = formats.joined(read_text(source.blocks(), options.encoding, file_notes))
        rows, unclosed = split_rows(text, choose_delimiter(text, options.delimiter))
        if unclosed:
            raise LineError(
                text.count("\n") - unclosed.count("\n") + 1, "a quote opens here and never closes"
            )
        return rows
    if source.format == "workbook":
        frame = formats.read_sheet(source.whole(), options.sheet, file_notes)
    elif source.format == "NumPy":
        frame = formats.read_array(source.whole())[0]
    else:
        frame = formats.read_parquet(source.whole())
    return to_rows(numbered(formats.as_text(frame), 1)) if frame.width else []


def _below_header(rows: list[Row], options: ReadOptions) -> list[Row]:
    floor = options.first_line or (options.header_line or 0) + 1
    rows = [row for row in rows if row.line >= floor and not row.cells[0].startswith(("# ", "```"))]
    if options.first_line or options.header_line is not None:
        return rows
    for place, row in enumerate(rows):
        counts = list(row.cells[1:4]) in (["0", "1", "2"], ["1", "2", "3"])
        is_header = counts and (
            folded(row.cells[0]) in _LABEL_HEADERS or row.cells == list(map(str, range(len(row.cells))))
        )
        if "number" in map(kind, row.cells[1:]) and not is_header:
            return rows[place:]
    return []


def _unpadded(row: Row, values: NDArray[np.float64]) -> NDArray[np.float64]:
    present = np.flatnonzero(~np.isnan(values))
    if len(present) < 2:
        raise LineError(row.line, "an example needs a label, then at least two values")
    return values[: present[-1] + 1].copy()


def _label(cell: str) -> str:
    """A class that was saved as a float, such as 1.0000000e+00, is the class 1."""
    try:
        return str(int(float(cell))) if "." in cell and float(cell).is_integer() else cell
    except ValueError:
        return cell
