"""The rows that are ticks: without empty lines, comments, repeated headers and the footer."""

import re
from collections.abc import Iterable, Iterator, Sequence
from itertools import takewhile
from statistics import multimode

import polars as pl

from foreshape.files.cells import MISSING, Row, is_value, kind, to_rows
from foreshape.files.notes import LineError, Notes
from foreshape.files.table import Table
from foreshape.names import shown

_MAX_FOOTER = 200
_MAX_PREAMBLE = 100
_SUMMARY = re.compile(
    r"(?:(?:grand |sub)?totals?|sum|summe|gesamt|totaal|totale"
    r"|average|mean|minimum|maximum|count|end)\b.{0,20}|```",
    re.IGNORECASE,
)


def data_blocks(table: Table, time_columns: Sequence[int], file_notes: Notes) -> Iterator[pl.DataFrame]:
    """Without times, a row of empty cells is a missing tick, since rows are all that places a tick."""
    width = len(table.names)
    blocks = table.blocks()
    if table.format in ("text", "workbook"):
        again = _repeats(table)
        cleaned = (_without_remarks(block, table.names, again, file_notes) for block in blocks)
        blocks = _Footer(table, time_columns).cut_from(cleaned, file_notes)
    for block in blocks:
        if time_columns or width > 1:
            empty = block["count"] == 0 if not time_columns else _empty(block)
            block = _without(block, empty, "skipped empty lines", file_notes)
        if time_columns and width > 1 and (lone := block["count"] == 1).any():
            remarks = lone & block["0"].str.contains(r"^\W*\p{L}+[ :].*\p{L}{3}").fill_null(False)
            block = _without(block, remarks, "skipped lines that are only a remark", file_notes)
        if not time_columns and table.format in ("text", "workbook") and (gaps := _empty(block)).any():
            file_notes.note("empty rows count as missing ticks", block["line"].filter(gaps)[0])
        if (block["count"] > width).any():
            *_, line, count = block.filter(pl.col("count") > width).row(0)
            raise LineError(
                line,
                f"{count} cells, but the table has {width}; mend it or check `delimiter=` and `header_line=`",
            )
        if (short := block["count"].is_between(1, width - 1)).any():
            file_notes.note("the cells that short rows lack count as missing", block["line"].filter(short)[0])
        if block.height:
            yield block


def _empty(block: pl.DataFrame) -> pl.Series:
    empty = block["0"].is_null()
    if empty.any():
        return block.select(pl.all_horizontal(pl.exclude("line", "count").is_null())).to_series()
    return empty


def _without(block: pl.DataFrame, unwanted: pl.Series, note: str, file_notes: Notes) -> pl.DataFrame:
    if not unwanted.any():
        return block
    file_notes.note(note, block["line"].filter(unwanted)[0])
    return block.filter(~unwanted.fill_null(False))


def _repeats(table: Table) -> pl.Expr | None:
    """Finds the lines above the data where they come again, as in joined files and in segments.

    Their values may differ, so they are known by their first words, unless the data begins with words too.
    """
    firsts = [kind(cell.strip()) for cell in table.head["0"].head(8).fill_null("")]
    keyed, found = "word" not in multimode(firsts), []
    for row in table.above[-_MAX_PREAMBLE:]:
        key = re.sub(r"(?<=\D\D)\d.*", "", row.cells[0], count=1)
        if keyed and kind(row.cells[0]) == "word" and key != table.names[0]:
            found.append(pl.col("0").str.starts_with(key) & (pl.col("0") != table.names[0]))
        elif "word" in map(kind, row.cells) and kind(row.cells[0]) in ("word", "empty"):
            cells = enumerate(row.cells[: min(len(table.names), 8)])
            found.append(pl.all_horizontal(pl.col(str(place)).fill_null("") == cell for place, cell in cells))
    return pl.any_horizontal(found).fill_null(False) if found else None


def _without_remarks(
    block: pl.DataFrame, names: Sequence[str], preamble: pl.Expr | None, file_notes: Notes
) -> pl.DataFrame:
    tags = block[str(names.index("VarName") if "VarName" in names else 0)]
    if tags.str.starts_with("$").any():  # WinCC's $RT_OFF$ and its like
        block = _without(block, tags.str.contains(r"^\$\w+\$$"), "skipped status rows", file_notes)
    if preamble is not None and (again := block.select(preamble).to_series()).any():
        spacers = _empty(block) & again.shift(-1, fill_value=False)
        block = _without(block, again | spacers, "skipped repeats of the lines above the data", file_notes)
    if (hashed := block["0"].str.starts_with("#")).any():
        # "#N/A" is a missing value, and "#1" in a full row is a name.
        spaced = block["0"].str.contains(r"^#(\s|$)") | (block["count"] != len(names)) | (len(names) == 1)
        comments = hashed & spaced & ~block["0"].str.to_lowercase().is_in(MISSING)
        block = _without(block, comments, "skipped comments", file_notes)
    named = [(str(place), name) for place, name in enumerate(names) if kind(name) == "word"]
    if named and (block[named[0][0]] == named[0][1]).any():
        again = block.select(pl.all_horizontal(pl.col(place) == name for place, name in named)).to_series()
        block = _without(block, again, "skipped repeats of the header", file_notes)
    return block


class _Footer:
    """Tells a footer from data by the time's column, or without one by the columns of numbers."""

    def __init__(self, table: Table, time_columns: Sequence[int]) -> None:
        looks = [
            [kind(cell.strip()) for cell in cells.drop_nulls()]
            for cells in table.head.head(50).drop("line", "count")
        ]
        self._numeric = [place for place, look in enumerate(looks) if 2 * look.count("word") <= len(look)]
        self._time_columns = time_columns
        self._time_looks = set(multimode(looks[time_columns[0]])) if time_columns else set()
        self._table = table

    def cut_from(self, blocks: Iterable[pl.DataFrame], file_notes: Notes) -> Iterator[pl.DataFrame]:
        """What may be the footer is held back. If data follows, it goes on, and is judged as data."""
        held = self._table.head.clear()
        for block in blocks:
            block = pl.concat([held, block]) if held.height else block
            start = self._start(block)
            held = block.slice(start)
            yield block.head(start)
        if footer := to_rows(held.filter(~_empty(held)).head(1)):
            text = shown(next(filter(None, footer[0].cells), ""))
            file_notes.note(f"skipped the footer, from {text} on line {footer[0].line}")
        elif held["count"].sum():
            file_notes.note("skipped empty rows at the end", held["line"][0])

    def _start(self, block: pl.DataFrame) -> int:
        if all(map(self._is_tick, to_rows(block.tail(1)))):
            return block.height
        end = _after_last(~_empty(block))  # however many empty rows a spreadsheet has left
        rows = to_rows(block.head(end).tail(_MAX_FOOTER))
        others = len(list(takewhile(lambda row: not self._is_tick(row), reversed(rows))))
        for back in range(others, 0, -1):
            if self._opens(rows[-back]):
                return end - back
        # On a pipe, a missing tick cannot wait to see whether it was the last row.
        return _after_last(block["count"] > 0) if self._table.live and not self._time_columns else end

    def _time(self, row: Row) -> str:
        return next(filter(None, ("".join(row.cells[place:][:1]) for place in self._time_columns)), "")

    def _is_tick(self, row: Row) -> bool:
        if self._time_columns:
            return kind(self._time(row)) in self._time_looks
        cells = [row.cells[place] for place in self._numeric if place < len(row.cells)]
        return any(cells) and "word" not in map(kind, cells) and not _is_summary(row)

    def _opens(self, row: Row) -> bool:
        """A last row that is merely faulty is no footer: it must be refused like any other."""
        if not row.cells or _is_summary(row):
            return True
        bare = not any(map(is_value, row.cells))
        if self._time_columns:
            return bare or not any(map(str.isdigit, self._time(row))) or sum(map(bool, row.cells)) == 1
        return bare and any(row.cells) and (len(self._numeric) > 1 or " " in row.cells[0])


def _after_last(where: pl.Series) -> int:
    places = where.arg_true()
    return int(places[-1]) + 1 if len(places) else 0


def _is_summary(row: Row) -> bool:
    return bool(_SUMMARY.fullmatch(next(filter(None, row.cells), "")))
