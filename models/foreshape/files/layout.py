"""Where the table lies in the first rows of a file: titles, header rows, and the first row of data."""

import re
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass, replace
from itertools import pairwise

from foreshape.errors import InputError
from foreshape.files.cells import Kind, Row, is_value, kind
from foreshape.files.notes import LineError, Notes
from foreshape.files.preamble import has_bare_preamble
from foreshape.read_options import ReadOptions

_UNIT = re.compile(
    r"-+|[\[(].*[\])]|[%°].?|deg ?[cf]?|units?|[kmµu]?(?:w|wh|v|va|a|g|m|s|l|pa|hz|bar)|hpa|m/s.?"
    r"|km/h|m[3³]|rpm|ppm|volts?|amps?|seconds?|usd|eur|[$€£]",
    re.IGNORECASE,
)
_MARKUP = re.compile("```|sep=")
_END_OF_HEADER = re.compile(r"\W*end[ _]of[ _]header\W*", re.IGNORECASE)
_TIME_WORD = re.compile(r"time|date|zeit|datum", re.IGNORECASE)


@dataclass(frozen=True)
class Layout:
    names: list[str]  # empty where a column has none
    first_line: int
    above: list[Row]  # the filled rows above the data, but for the header


def find_layout(rows: Sequence[Row], options: ReadOptions, file_notes: Notes) -> Layout:
    """The rows that look alike are the data, and the header is the best row above them."""
    if min(options.header_line or 0, (options.first_line or 1) - 1) < 0:
        raise InputError("lines count from 1: check `header_line=` and `first_line=`")
    if not any(any(row.cells) for row in rows):
        raise InputError("it is empty; a table needs at least one row of numbers")
    if options.header_line is None and options.first_line is None and has_bare_preamble(rows):
        options = replace(options, header_line=0, first_line=rows[2].line)
    end = 0 if options.header_line else _end_of_header(rows)
    floor = options.first_line or (options.header_line or end) + 1
    below = [row for row in rows if row.line >= floor]
    shape = _shape(below)
    first_line = options.first_line or _first_line(below, shape, named=options.header_line is not None)
    above = [row for row in rows if row.line < first_line and any(row.cells)]
    above = [_named_over_values(row, shape) for row in above]
    header = _header([row for row in above if row.line > end] or above, shape, options.header_line)
    if header and options.first_line is None and len(shape) == 1:
        # In a lone column an empty line holds a position, and a word is a fault unless it is a unit.
        below = [row for row in above if row.line > header.line]
        first_line = (below[0] if below and _UNIT.fullmatch(below[0].cells[0]) else header).line + 1
        above = [row for row in above if row.line < first_line]
    data = [row for row in rows if row.line >= first_line]
    names = _names(header, [row for row in above if row.line > end], shape, data) if header else []
    if header and options.header_line is None and set(shape[len(names) :]) - {"empty"}:
        raise LineError(
            header.line,
            f"the header has {len(names)} of the rows' {len(shape)} cells; if commas are decimal marks too, "
            "save it with semicolons, and else pass `header_line=`",
        )
    names += [""] * ((len(shape) or max([1, *(len(row.cells) for row in data)])) - len(names))
    file_notes.decisions["header_line"] = str(header.line if header else 0)
    file_notes.decisions["first_line"] = str(first_line)
    if skipped := [str(row.line) for row in above if row is not header]:
        lines = ", ".join(skipped) if len(skipped) < 8 else f"{skipped[0]} to {skipped[-1]}"
        names_are = f"names are from line {header.line}" if header else "there are no names"
        file_notes.note(
            f"skipped line{'s' * (len(skipped) > 1)} {lines} above the data; {names_are} "
            "(`header_line=`, `first_line=`)"
        )
    return Layout(names, first_line, [row for row in above if row is not header])


def _end_of_header(rows: Sequence[Row]) -> int:
    """The line of the last such mark above the data, as LabVIEW writes them. 0 if there is none."""
    line = 0
    for row in rows:
        if any(map(is_value, row.cells)) and kind(row.cells[0]) != "word":
            break
        line = row.line if row.cells and _END_OF_HEADER.fullmatch(row.cells[0]) else line
    return line


def _shape(rows: Sequence[Row]) -> list[Kind]:
    """The usual kind of each cell in a row of data. Nothing, if no row has a value."""
    looks = [[kind(cell) for cell in row.cells] for row in rows if not _is_comment(row)]
    looks = [look for look in looks if "number" in look or "time" in look]
    widths: Counter[int] = Counter()
    for look in looks:
        widths[len(look)] += look.count("number") + look.count("time")
    if not widths:
        return []
    width = widths.most_common(1)[0][0]
    # Counted from the end, so that in a tie the data outweighs what stands above it.
    columns = zip(*(look for look in reversed(looks) if len(look) == width), strict=True)
    tallies = (Counter(cell for cell in column if cell != "empty") for column in columns)
    return [tally.most_common(1)[0][0] if tally else "empty" for tally in tallies]


def _is_comment(row: Row) -> bool:
    return bool(row.cells) and row.cells[0].startswith("#") and kind(row.cells[0]) == "word"


def _agreement(row: Row, shape: Sequence[Kind]) -> tuple[int, int]:
    """How many cells are values where values belong, and how many are something else there."""
    pairs = [(kind(cell), usual) for cell, usual in zip(row.cells, shape, strict=False) if usual != "word"]
    agree = sum(found == usual != "empty" for found, usual in pairs)
    return agree, sum(found not in (usual, "empty") and usual != "empty" for found, usual in pairs)


def _first_line(rows: Sequence[Row], shape: Sequence[Kind], *, named: bool) -> int:
    filled = [row for row in rows if any(row.cells)]
    if not filled:
        raise InputError("it has no rows of data; check `header_line=` and `first_line=`")
    first = next((place for place, row in enumerate(filled) if _is_data(row, shape)), None)
    if first is None:
        return filled[0].line + (not named and "word" in map(kind, filled[0].cells))
    if first == 0 and not named and _counts_columns(filled):
        return filled[1].line
    # Rows with a gap or a fault are data too, and must not pass for part of the header.
    while first > 0 and _is_flawed_data(filled[first - 1], shape, may_be_header=first == 1 and not named):
        first -= 1
    line = filled[first].line
    while "time" not in shape and any(row.line == line - 1 and _is_gap(row, shape) for row in rows):
        line -= 1
    return line if first or named else filled[0].line


def _is_data(row: Row, shape: Sequence[Kind]) -> bool:
    agree, differ = _agreement(row, shape)
    timed = "time" not in shape or any(kind(cell) == "time" for cell in row.cells)
    wide = len(row.cells) >= len(shape) or len(row.cells) > 2 or "time" in shape
    return agree > 0 and not differ and timed and wide and not _is_comment(row)


def _is_flawed_data(row: Row, shape: Sequence[Kind], *, may_be_header: bool) -> bool:
    if len(row.cells) != len(shape) or _is_comment(row) or set(row.cells) == {"-"}:  # a row of no units
        return False
    if "time" in shape and row.cells[shape.index("time")].endswith(":"):  # as in "Number of Values:"
        return False
    if "time" in shape and kind(row.cells[shape.index("time")]) == "time":
        return True
    agree, differ = _agreement(row, shape)
    if agree:
        return agree >= differ and not may_be_header
    return not differ and "time" not in shape and not (may_be_header and "word" in map(kind, row.cells))


def _is_gap(row: Row, shape: Sequence[Kind]) -> bool:
    return len(row.cells) == len(shape) and not any(row.cells)


def _counts_columns(rows: Sequence[Row]) -> bool:
    """Whether the first row is the 0, 1, 2 that pandas writes over columns without names."""
    cells = list(rows[0].cells)
    indexed = len(rows) > 1 and cells[0] == "" and rows[1].cells[0] != ""
    fractions = len(rows) > 1 and len(cells) > 1 and all("." in cell for cell in rows[1].cells)
    return (indexed or fractions) and cells[indexed:] == [str(n) for n in range(len(cells) - indexed)]


def _named_over_values(row: Row, shape: Sequence[Kind]) -> Row:
    """Over pairs of a time and a value, a name may stand above the time alone."""
    pairs = len(shape) // 2
    if (
        pairs < 2
        or list(shape) != ["time", "number"] * pairs
        or any(row.cells[1::2])
        or not all(row.cells[::2])
    ):
        return row
    return Row(row.line, [cell for name in row.cells[::2] for cell in ("", name)])


def _header(above: Sequence[Row], shape: Sequence[Kind], line: int | None) -> Row | None:
    if line is not None:
        header = next((row for row in above if row.line == line), None)
        if line and header is None:
            raise InputError(f"`header_line={line}` must be a line with names, above the data")
        return header
    numeric = [place for place, usual in enumerate(shape) if usual == "number"] or range(len(shape))

    def names(row: Row) -> list[str]:
        cells = _cells(row, len(shape))
        return [cells[place] for place in numeric if place < len(cells) and cells[place]]

    def fits(row: Row) -> bool:
        count = len(_cells(row, len(shape)))
        if _is_comment(row):
            return count == len(shape) > 1
        enough = 2 * len(names(row)) >= len(numeric) or count == len(shape) - 1
        return (
            enough and (2 * count > len(shape) or " " not in row.cells[0]) and not _MARKUP.match(row.cells[0])
        )

    def merit(row: Row) -> tuple[int, ...]:
        words = {name for name in names(row) if kind(name) == "word"}
        units = sum(bool(_UNIT.fullmatch(word)) for word in words)
        says_time = any(map(_TIME_WORD.search, row.cells))
        filled = sum(map(bool, row.cells[: len(shape)]))
        return row.cells[0] != "Ticker", len(words), says_time, not _is_comment(row), -units, filled, row.line

    candidates = list(filter(fits, above))
    if len(shape) == 1 and candidates:  # the first short name in the last paragraph
        lines = {row.line for row in above}
        top = max(line for line in lines if line - 1 not in lines)
        return min(candidates, key=lambda row: (row.line < top, " " in row.cells[0], row.line))
    return max(candidates, key=merit, default=None)


def _cells(header: Row, width: int) -> list[str]:
    """Its cells without the mark of a comment. A lone "#" may also name a column of row numbers."""
    first, *rest = (" ".join(cell.split()) for cell in header.cells)
    if first == "#":
        return rest if len(rest) >= width else [first, *rest]
    return [first.lstrip("# ") if _is_comment(header) else first, *rest]


def _names(header: Row, above: Sequence[Row], shape: Sequence[Kind], data: Sequence[Row]) -> list[str]:
    names = [re.sub(r"^'(.+)'$", r"\1", name) for name in _cells(header, len(shape))]
    if len(names) == len(shape) - 1 and (_numbers_rows(data, shape) or list(shape[:2]) == ["time", "time"]):
        names.insert(0, "")  # R leaves its row names unnamed; spaces part a date from its time
    for row in above:
        if row.line > header.line and row.cells[0] and not any(row.cells[1:]) and shape[:1] == ["time"]:
            names[0] = row.cells[0] if len(row.cells) > 1 else names[0]  # pandas gives the index a row
    others = [row for row in above if row is not header and len(row.cells) == len(names)]
    return _distinct(_told_apart(names, header, others))


def _numbers_rows(data: Sequence[Row], shape: Sequence[Kind]) -> bool:
    firsts = [row.cells[0] for row in data[:20] if row.cells]
    if (
        len(firsts) < 2
        or shape[-1] == "empty"
        or not all(cell.isdecimal() and len(cell) < 10 for cell in firsts)
    ):
        return False
    return all(int(later) == int(earlier) + 1 for earlier, later in pairwise(firsts))


def _told_apart(names: list[str], header: Row, others: Sequence[Row]) -> list[str]:
    """Where names repeat, join them with the nearest header row that tells them apart."""
    counts = Counter(filter(None, names))
    for row in sorted(others, key=lambda row: abs(row.line - header.line)):
        joined, group = [], ""
        for name, cell in zip(names, row.cells, strict=True):
            group = cell or group  # a merged cell is written once
            pair = (group, name) if row.line < header.line else (name, group)
            joined.append(" ".join(pair).strip() if counts[name] > 1 else name)
        if len(set(joined)) > len(set(names)):
            return joined
    return names


def _distinct(names: Sequence[str]) -> list[str]:
    """A name that comes again gets a number."""
    taken: dict[str, None] = {}
    result = []
    for name in names:
        free, number = name, 1
        while free and (free in taken or (number > 1 and free in names)):
            number += 1
            free = f"{name} ({number})"
        taken[free] = None
        result.append(free)
    return result
