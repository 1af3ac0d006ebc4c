"""A file of labels as its cells, whichever tool wrote it. Nothing is placed in a recording yet."""

import re
from dataclasses import dataclass
from typing import Literal

import polars as pl

from foreshape.errors import InputError
from foreshape.files import formats, label_studio
from foreshape.files.cells import is_value
from foreshape.files.elapsed import stated_unit
from foreshape.files.notes import LineError, Notes
from foreshape.files.source import Source
from foreshape.files.table import Table, open_table
from foreshape.files.text import read_text
from foreshape.labels import MAX_LABELS
from foreshape.names import folded, listed
from foreshape.read_options import ReadOptions

_UNNAMED = "pattern"

_ROLES = {
    "start": r"(start|begin|from|onset|first)\b(?! (file|path)).*|starttime",
    "end": r"(end|stop|to|until|last)\b(?! (file|path)).*|endtime",
    "label": r"labels?|pattern|name|class|type|event|annotation",
    "file": r"(begin |source )?(file ?(name)?|path)|recording",
}
SCHEMA = {"line": pl.Int64, "start": pl.String, "end": pl.String, "label": pl.String, "file": pl.String}
_AUDACITY = re.compile(r"(\d+[.,]\d{6})\t(\d+[.,]\d{6})(?:\t(.*))?")

Hint = Literal["", "rows", "times", "ticks", "s", "ms", "us", "ns", "min", "h"]
"""What a file says that its numbers are. "ticks" are times that each fall on a tick, in any unit, or rows."""


@dataclass(frozen=True)
class Spans:
    rows: pl.DataFrame  # line, start, end, label, and the recording's file where that is given
    hint: Hint = ""


class NoSpansError(InputError):
    """A table without a start and an end."""

    def __init__(self, table: Table, found: str) -> None:
        super().__init__(f"labels need the columns start, end and label, but it has {found}")
        self.names = table.names


def read_spans(source: Source, file_notes: Notes) -> Spans:
    spans = _export(source, file_notes) if source.format == "text" else None
    spans = spans or _table(open_table(source, ReadOptions(), file_notes))
    if spans.rows.height > MAX_LABELS:
        raise InputError(f"it has over {MAX_LABELS:,} labels; is it the labels file?")
    return spans


def _export(source: Source, file_notes: Notes) -> Spans | None:
    start = next(read_text(source.blocks(), None, file_notes), "")
    is_audacity = _AUDACITY.fullmatch(start.partition("\n")[0])
    if not (is_audacity or label_studio.is_export(start)):
        return None
    text = formats.joined(read_text(source.blocks(), None, file_notes))
    if is_audacity:
        return _audacity(text, file_notes)
    return Spans(pl.DataFrame(label_studio.regions(text, file_notes), SCHEMA, orient="row"), "ticks")


def _audacity(text: str, file_notes: Notes) -> Spans | None:
    """Seconds with six decimals. A line that begins with a backslash has the frequencies of the one above."""
    rows = []
    for number, line in enumerate(text.split("\n"), 1):
        if found := _AUDACITY.fullmatch(line):
            if found[1] == found[2]:
                file_notes.note("skipped labels that mark a point and no stretch", number)
                continue
            edges = (edge.replace(",", ".") for edge in found.groups()[:2])
            rows.append((number, *edges, (found[3] or "").strip() or _UNNAMED, None))
        elif line.strip() and not line.startswith("\\"):
            return None
    return Spans(pl.DataFrame(rows, SCHEMA, orient="row"), "times")


def _table(table: Table) -> Spans:
    """Only a row with neither a start nor an end is passed over: an empty line, a comment or a footer."""
    start, end, label, file = _places(table)
    rows = table.head.clear()
    for block in table.blocks():
        spans = pl.any_horizontal(pl.col(str(start), str(end)).str.contains(r"^[^#]*\d"))
        rows = pl.concat([rows, block.filter(spans)])
        if rows.height > MAX_LABELS:
            break
    if (long := rows["count"] > len(table.names)).any():
        raise LineError(
            rows["line"].filter(long)[0], "too many cells; quote a label that holds the delimiter"
        )
    cells = rows.select(
        "line",
        start=str(start),
        end=str(end),
        label=pl.lit(_UNNAMED) if label is None else pl.col(str(label)).fill_null(""),
        file=pl.lit(None, pl.String) if file is None else str(file),
    )
    return Spans(cells, _hint(table.names[start]))


def _hint(name: str) -> Hint:
    if re.search(r"\b(row|index|idx|sample|frame|tick)s?\b", folded(name)):
        return "rows"
    return stated_unit(name) or ("times" if "time" in name.lower() else "")  # type: ignore[return-value]


def _places(table: Table) -> tuple[int, int, int | None, int | None]:
    names = [folded(name) for name in table.names]
    start, end, label, file = (
        names.index(role)
        if role in names
        else next((place for place, name in enumerate(names) if re.fullmatch(pattern, name)), None)
        for role, pattern in _ROLES.items()
    )
    filled = [p for p, name in enumerate(names) if p != file and (name or table.head[str(p)].count())]
    if start is None or end is None:
        values = [place for place in filled if all(map(is_value, table.head[str(place)].drop_nulls()[:3]))]
        is_recording = bool(values) and bool(re.fullmatch(r"time(stamp)?|date(time)?|t", names[values[0]]))
        if len(values) < 2 or len(filled) > 3 or start is not None or end is not None or is_recording:
            raise NoSpansError(table, listed(table.names) if any(names) else f"{len(filled)} without names")
        start, end = values[:2]
    others = [place for place in filled if place not in (start, end) and (names[place] or not any(names))]
    if label is None and len(others) > 1:
        raise InputError(f"name one of {listed([table.names[place] for place in others])} 'label'")
    return start, end, next(iter(others), None) if label is None else label, file
