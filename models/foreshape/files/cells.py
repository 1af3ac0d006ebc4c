"""Cells of text, whatever format they came from, and a first rough look at each.

A block is a frame with the cells of its rows in the text columns "0", "1" and so on, each row's
"line", and the "count" of cells that the row had, which is 0 for an empty line.
"""

import re
from collections.abc import Sequence
from typing import Literal, NamedTuple

import polars as pl

Kind = Literal["empty", "number", "time", "word"]

MISSING = frozenset(
    {"", "-", "--", "---", "\u2013", "\u2014", "?", ".", "\\n", "<na>", "<null>", "(null)", "nat", "nil"}
    | {"nan", "-nan", "na", "n/a", "n.a.", "n.a", "null", "none", "missing", "no data", "k.a."}
    | {"unavailable", "unknown", "undefined"}
    | {"#n/a", "#na", "#nv", "#div/0!", "#value!", "#wert!", "#ref!", "#num!", "#name?", "#null!"}
)

_NUMBER = re.compile(
    r"[-+\u2212\uff0d(]?[$€£¥]?\s?[-+]?"
    r"(?:[.,]?\d[\d.,\uff0e'\u2019\u00a0\u202f ]*(?<!,)(?:e[-+]?\d+)?|inf(?:inity)?)"
    r"(?:[-)]|\s?[%°$€£¥]\w?|[kmb]|\s(?:[^\W\d]|/){1,5}[23]?)?",
    re.IGNORECASE,
)
_MONTH = r"(?:jan|feb|m[aä][ryi]|apr|ju[nl]|aug|sep|o[ck]t|nov|de[cz])[a-z]*\.?"
_DATE = (
    rf"\d{{1,4}}(?:[-/]|\. ?|年)\d\d?(?:[-/]|\. ?|月)\d{{1,4}}(?!\d|\.\d)|\d{{4}}[-/]\d\d$"
    rf"|\d{{8}}(?:t| +)\d\d:?\d\d"
    rf"|(?:\d{{1,4}}(?:st|nd|rd|th|\.)?[-/ ]?)?{_MONTH}[-/ ]?\d"
)
_AFTER_DATE = r"(?:[^,;|\t]|, ?(?=\d{4}\b|\d\d?:)|(?<=:\d\d),(?=\d+$)){0,60}"
_CLOCK = r"\d+:\d\d(?::\d\d)?(?:[.,:]\d+)?(?:\s?[ap]m|z|[-+][\d:]+)?"
_TIME = re.compile(rf"(?:[a-z]{{3,9}},? )?(?:{_DATE}){_AFTER_DATE}|{_CLOCK}", re.IGNORECASE)


class Row(NamedTuple):
    line: int
    cells: Sequence[str]  # stripped; none for an empty line


def kind(cell: str) -> Kind:
    """What a cell looks like. This finds the table in a file; it decides no value."""
    if cell.lower() in MISSING:
        return "empty"
    if len(cell) > 400:
        return "word"
    if _TIME.fullmatch(cell):
        return "time"
    return "number" if _NUMBER.fullmatch(cell) else "word"


def is_value(cell: str) -> bool:
    return kind(cell) in ("number", "time")


def to_block(rows: Sequence[Row], width: int) -> pl.DataFrame:
    """Empty cells beyond `width` are not counted."""
    padding = [""] * width
    fitted = [row.cells if len(row.cells) == width else [*row.cells, *padding][:width] for row in rows]
    columns = zip(*fitted, strict=True) if rows else [()] * width
    counts = [len(cells) if any(cells[width:]) else min(width, len(cells)) for _, cells in rows]
    return pl.DataFrame(
        [pl.Series(str(place), column, pl.String).replace("", None) for place, column in enumerate(columns)]
        + [pl.Series("line", [row.line for row in rows], pl.Int64), pl.Series("count", counts, pl.Int64)]
    )


def numbered(cells: pl.DataFrame, first_line: int) -> pl.DataFrame:
    """The block of full rows on consecutive lines."""
    lines = pl.int_range(first_line, first_line + cells.height, dtype=pl.Int64)
    return cells.with_columns(line=lines, count=pl.lit(cells.width, pl.Int64))


def to_rows(block: pl.DataFrame) -> list[Row]:
    return [
        Row(line, [(cell or "").strip() for cell in cells[:count]])
        for *cells, line, count in block.iter_rows()
    ]
