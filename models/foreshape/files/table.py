"""A file of any format as one thing: names, and blocks of cells below them."""

import re
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass
from itertools import chain

import polars as pl

from foreshape.errors import InputError
from foreshape.files import formats
from foreshape.files.cells import Row, is_value, kind, numbered, to_block, to_rows
from foreshape.files.delimited import SPELT, choose_delimiter, split_blocks, split_rows
from foreshape.files.layout import find_layout
from foreshape.files.notes import Notes
from foreshape.files.preamble import Sampling, sampling_of
from foreshape.files.source import Source
from foreshape.files.text import read_text
from foreshape.names import listed
from foreshape.read_options import ReadOptions

MAX_COLUMNS = 2000

_HEAD_LINES = 1000
_HEAD_CHARACTERS = 200_000
_JSON = re.compile(r'\s*(?:(?://|```).*\s*){0,20}(?:\{\s*["}]|\[\s*(?:[-{\[]|null|[\d.e]+\s*[,\]]))')


@dataclass(frozen=True)
class Table:
    format: str
    names: list[str]  # empty where a column has none
    head: pl.DataFrame  # a block of the first rows, to guess from
    blocks: Callable[[], Iterable[pl.DataFrame]]  # all rows; on a pipe it can be called once
    delimiter: str | None = None  # None where cells have types
    live: bool = False
    above: Sequence[Row] = ()  # titles, units and the like
    sampling: Sampling | None = None  # what those say


def open_table(source: Source, options: ReadOptions, file_notes: Notes, *, growing: bool = False) -> Table:
    """A table that may be `growing` loses its last line if that is still being written."""
    if source.format == "sound":
        raise InputError("it is a sound, where a table is needed")
    if source.format == "Parquet":
        frame = formats.read_parquet(source.whole())
        return _typed("Parquet", frame, frame.columns)
    if source.format == "NumPy":
        frame, named = formats.read_array(source.whole())
        return _typed("NumPy", frame, frame.columns if named else [""] * frame.width)
    if source.format == "workbook":
        return _sheet(formats.read_sheet(source.whole(), options.sheet, file_notes), options, file_notes)

    def read() -> Iterator[str]:
        return read_text(source.blocks(), options.encoding, file_notes, growing=growing)

    stream = read()
    start = ""
    for text in stream:
        start += text
        if _is_enough(start, options, live=source.live):
            break

    def texts() -> Iterator[str]:
        return chain([start], stream) if source.live else read()

    if _is_json(start, options):
        return _json(start, texts, file_notes, live=source.live)
    head = _head(start, options)
    delimiter = choose_delimiter(head, options.delimiter)
    file_notes.decisions["delimiter"] = next((name for name in SPELT if SPELT[name] == delimiter), delimiter)
    rows, unclosed = split_rows(head, delimiter)
    if unclosed and not rows:
        raise InputError("a quote opens on line 1 and never closes; close or remove it")
    layout = find_layout(rows, options, file_notes)
    width = _width(len(layout.names))
    return Table(
        "text",
        layout.names,
        to_block([row for row in rows if row.line >= layout.first_line], width),
        lambda: split_blocks(texts(), delimiter, width, layout.first_line, file_notes),
        delimiter,
        source.live,
        layout.above,
        sampling_of(layout.above, options),
    )


def _width(columns: int) -> int:
    if columns > MAX_COLUMNS:
        raise InputError(f"it has {columns:,} columns, and {MAX_COLUMNS:,} is the most; give a row per tick")
    return columns


def _given_lines(options: ReadOptions) -> int:
    return max(options.header_line or 0, (options.first_line or 1) - 1, 0)


def _head(text: str, options: ReadOptions) -> str:
    given = _given_lines(options)
    lines = text.split("\n", given + _HEAD_LINES)[:-1]
    size = sum(map(len, lines[given:]))
    kept = max(30, _HEAD_LINES * _HEAD_CHARACTERS // max(size, _HEAD_CHARACTERS))
    return "".join(f"{line}\n" for line in lines[: given + kept])


def _is_json(start: str, options: ReadOptions) -> bool:
    return options.delimiter is None and bool(_JSON.match(start))


def _is_enough(start: str, options: ReadOptions, *, live: bool) -> bool:
    """A pipe is not kept waiting for more than its first row of data."""
    given = _given_lines(options)
    if start.count("\n") >= given + _HEAD_LINES or len(start) > (given + 30) * _HEAD_CHARACTERS:
        return True
    if not live or _is_json(start, options):
        return live
    rows = [row for row in split_rows(start, choose_delimiter(start, options.delimiter))[0] if row.cells]
    return any(
        any(map(is_value, row.cells))
        and not row.cells[0].startswith("#")
        and (row is not rows[0] or options.header_line == 0 or "word" not in map(kind, row.cells))
        for row in rows
        if row.line > given
    )


def _typed(name: str, frame: pl.DataFrame, names: list[str]) -> Table:
    if frame.is_empty():
        raise InputError("it is empty; a table needs at least one row of numbers")
    size = 1 + 500_000 // _width(frame.width)

    def blocks() -> Iterator[pl.DataFrame]:
        for start in range(0, frame.height, size):
            yield numbered(formats.as_text(frame.slice(start, size)), start + 1)

    return Table(name, names, numbered(formats.as_text(frame.head(_HEAD_LINES)), 1), blocks)


def _sheet(cells: pl.DataFrame, options: ReadOptions, file_notes: Notes) -> Table:
    _width(cells.width)
    block = numbered(formats.as_text(cells), 1)
    rows = to_rows(block.head(_given_lines(options) + _HEAD_LINES)) if cells.width else []
    layout = find_layout(rows, options, file_notes)
    body = block.slice(layout.first_line - 1)
    return Table(
        "workbook",
        layout.names,
        body.head(_HEAD_LINES),
        lambda: body.iter_slices(100_000),
        above=layout.above,
        sampling=sampling_of(layout.above, options),
    )


def _json(start: str, texts: Callable[[], Iterator[str]], file_notes: Notes, *, live: bool) -> Table:
    first, _, rest = start.strip().partition("\n")
    is_array = first.startswith("[") and not (
        first.rstrip().endswith("]") and "{" not in first and (rest or live)
    )
    items = [formats.json_array(formats.joined(texts()))] if is_array else []

    def records() -> Iterable[list[formats.Record]]:
        return items or formats.json_lines(texts())

    head = (items[0] if items else next(formats.json_lines([start])))[:_HEAD_LINES]
    keys: dict[str, str] = {}
    for _, record in head if live and not items else chain.from_iterable(records()):
        keys |= record
        _width(len(keys))
    if not keys:
        raise InputError("it is empty; a table needs at least one row of numbers")

    def block(some: list[formats.Record]) -> pl.DataFrame:
        if live and (late := {key for _, record in some for key in record} - keys.keys()):
            file_notes.note(
                f"set aside keys that the first lines lacked: {listed(sorted(late))}", topic="keys"
            )
        return to_block(
            [Row(line, [record.get(key, "") for key in keys]) for line, record in some], len(keys)
        )

    names = [key.encode(errors="replace").decode() for key in keys]
    return Table("JSON", names, block(head), lambda: map(block, records()), live=live and not items)
