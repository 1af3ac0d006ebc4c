"""The rows that are ticks: without empty lines, comments, repeated headers and the footer."""

import re
from collections.abc import Iterable, Iterator, Sequence

import polars as pl

from foreshape.files.cells import MISSING, Row, is_value, kind, to_rows
from foreshape.files.findings import Findings, LineError
from foreshape.files.table import Table
from foreshape.names import shown

_MAX_FOOTER = 200
_SUMMARY = re.compile(
    r"(?:(?:grand |sub)?totals?|sum|summe|gesamt|totaal|totale"
    r"|average|mean|minimum|maximum|count|end)\b.{0,20}|```",
    re.IGNORECASE,
)


def data_blocks(table: Table, time_column: int | None, findings: Findings) -> Iterator[pl.DataFrame]:
    """Without times, a row of empty cells is a missing tick, since rows are all that places a tick."""
    width = len(table.names)
    blocks = table.blocks()
    if table.format in ("text", "workbook"):
        cleaned = (_without_remarks(block, table.names, findings) for block in blocks)
        blocks = _without_footer(cleaned, table, time_column, findings)
    for block in blocks:
        if time_column is not None or width > 1:
            empty = block["count"] == 0 if time_column is None else _empty(block)
            block = _without(block, empty, "skipped empty lines", findings)
        if time_column is None and table.format in ("text", "workbook") and (gaps := _empty(block)).any():
            findings.note("empty rows count as missing ticks", block["line"].filter(gaps)[0])
        if (block["count"] > width).any():
            *_, line, count = block.filter(pl.col("count") > width).row(0)
            raise LineError(
                line,
                f"{count} cells, but the table has {width}; mend it, or check --delimiter and --header-line",
            )
        if (short := block["count"].is_between(1, width - 1)).any():
            findings.note("the cells that short rows lack count as missing", block["line"].filter(short)[0])
        if block.height:
            yield block


def _empty(block: pl.DataFrame) -> pl.Series:
    empty = block["0"].is_null()
    if empty.any():
        return block.select(pl.all_horizontal(pl.exclude("line", "count").is_null())).to_series()
    return empty


def _without(block: pl.DataFrame, unwanted: pl.Series, note: str, findings: Findings) -> pl.DataFrame:
    if not unwanted.any():
        return block
    findings.note(note, block["line"].filter(unwanted)[0])
    return block.filter(~unwanted.fill_null(False))


def _without_remarks(block: pl.DataFrame, names: Sequence[str], findings: Findings) -> pl.DataFrame:
    if (hashed := block["0"].str.starts_with("#")).any():
        # "#N/A" is a missing value, and "#1" in a full row is a name.
        spaced = block["0"].str.contains(r"^#(\s|$)") | (block["count"] != len(names)) | (len(names) == 1)
        comments = hashed & spaced & ~block["0"].str.to_lowercase().is_in(MISSING)
        block = _without(block, comments, "skipped comments", findings)
    named = [(str(place), name) for place, name in enumerate(names) if kind(name) == "word"]
    if named and (block[named[0][0]] == named[0][1]).any():
        again = block.select(pl.all_horizontal(pl.col(place) == name for place, name in named)).to_series()
        block = _without(block, again, "skipped repeats of the header", findings)
    return block


def _without_footer(
    blocks: Iterable[pl.DataFrame], table: Table, time_column: int | None, findings: Findings
) -> Iterator[pl.DataFrame]:
    """What may be the footer is held back. If data follows, it goes on, and is judged as data."""
    numeric = [
        place
        for place, cells in enumerate(table.head.head(50).drop("line", "count"))
        if 2 * sum(kind(cell.strip()) != "word" for cell in cells.drop_nulls()) >= cells.count()
    ]
    keys = numeric if time_column is None else [time_column]
    held = table.head.clear()
    for block in blocks:
        block = pl.concat([held, block]) if held.height else block
        cut = block.height - _footer_size(block, keys, timed=time_column is not None)
        held = block.slice(cut)
        yield block.head(cut)
    if footer := [row for row in to_rows(held) if any(row.cells)]:
        text = shown(next(filter(None, footer[0].cells)))
        findings.note(f"skipped the footer, from {text} on line {footer[0].line}")


def _footer_size(block: pl.DataFrame, keys: Sequence[int], *, timed: bool) -> int:
    if all(_is_tick(row, keys, timed) for row in to_rows(block.tail(1))):
        return 0
    # However many empty rows a spreadsheet has left, they do not count towards the limit.
    filled = (~_empty(block)).arg_true()
    end = filled[-1] + 1 if len(filled) else 0
    rows = to_rows(block.head(end).tail(_MAX_FOOTER))
    start = next((place + 1 for place in reversed(range(len(rows))) if _is_tick(rows[place], keys, timed)), 0)
    opening = next(
        (place for place in range(start, len(rows)) if _opens_footer(rows[place], keys, timed)), None
    )
    if opening is not None:
        return int(block.height - end + len(rows) - opening)
    # Without times, empty cells at the end are missing ticks, though empty lines are not.
    written = (block["count"] > 0).arg_true()
    return int(block.height - (end if timed else written[-1] + 1 if len(written) else 0))


def _is_tick(row: Row, keys: Sequence[int], timed: bool) -> bool:
    cells = [row.cells[place] for place in keys if place < len(row.cells)]
    if timed:
        return any(map(is_value, cells))
    return any(cells) and "word" not in map(kind, cells) and not _is_summary(row)


def _is_summary(row: Row) -> bool:
    return bool(_SUMMARY.fullmatch(next(filter(None, row.cells), "")))


def _opens_footer(row: Row, keys: Sequence[int], timed: bool) -> bool:
    """A last row that is merely faulty is no footer: it must be refused like any other."""
    if not row.cells or _is_summary(row):
        return True
    if not any(row.cells):
        return timed
    if timed:
        has_digits = keys[0] < len(row.cells) and any(map(str.isdigit, row.cells[keys[0]]))
        return not has_digits or not any(map(is_value, row.cells))
    return not any(map(is_value, row.cells)) and (len(keys) > 1 or " " in row.cells[0])
