"""CSV and its kin: finding the delimiter, and splitting lines into cells."""

import csv
import re
from collections.abc import Iterable, Iterator

import polars as pl

from foreshape.errors import InputError
from foreshape.files.cells import Row, is_value, kind, numbered, to_block
from foreshape.files.notes import LineError, Notes
from foreshape.names import shown

NONE = "\x1f"  # the delimiter of a file with one column
SPELT = {"tab": "\t", "space": " ", "none": NONE}

_END = "\x1e"


def choose_delimiter(text: str, given: str | None) -> str:
    """The delimiter that leaves most of the text in cells that are numbers or times."""
    if given is not None:
        delimiter = SPELT.get(given.replace("\\t", "tab"), given)
        if len(delimiter) != 1 or not delimiter.isascii() or delimiter in '"\r\n':
            raise InputError(f"`delimiter=` {shown(given)} must be one ASCII character, tab, space or none")
        return delimiter
    if declared := re.match(r'"?sep=([\t -!#-~])', text, re.IGNORECASE):
        return declared[1]
    lines = [line[:2000] for line in text.split("\n") if line.strip() and not line.startswith("#")]
    sample = lines[1:][-100:] or lines
    scores = {delimiter: _score(sample, delimiter) for delimiter in "\t;|, "}
    # Spaces are also within cells, so they must win clearly, and never against the first line's own mark.
    spoken_for = any(score > 0 and mark in lines[0] for mark, score in scores.items() if mark != " ")
    scores[" "] = 0 if spoken_for else scores[" "] * 4 // 5
    best = max(scores, key=scores.__getitem__)
    if scores[best] <= 0:
        return next((mark for mark in "\t;," if sample and all(mark in line for line in sample)), NONE)
    # Under a lone name, "1,5" and "1 250" are one number each.
    alone = best in ", " and best not in lines[0] and kind(lines[0].strip()) == "word"
    return NONE if alone and all(_is_one_number(line.strip()) for line in sample) else best


def split_rows(text: str, delimiter: str, first_line: int = 1) -> tuple[list[Row], str]:
    """The rows of some lines, and the last lines if a quote is still open in them."""
    lines = text.split("\n")[:-1]
    tidy = [line.replace("\t", " ").strip() for line in lines] if delimiter == " " else lines
    reader = csv.reader((f"{line}\n" for line in (*tidy, _END)), delimiter=delimiter, skipinitialspace=True)
    rows, used = [], 0
    try:
        for cells in reader:
            if reader.line_num > len(lines):
                break
            empty = len(cells) == 1 and not lines[used].strip()
            rows.append(Row(first_line + used, [] if empty else [cell.strip() for cell in cells]))
            used = reader.line_num
    except csv.Error:
        raise LineError(
            first_line + used, "a cell is over 128 KiB; close its quote or check `delimiter=`"
        ) from None
    return rows, "".join(f"{line}\n" for line in lines[used:])


def split_blocks(
    texts: Iterable[str], delimiter: str, width: int, first_line: int, file_notes: Notes
) -> Iterator[pl.DataFrame]:
    """The blocks from `first_line` on."""
    line, unclosed = 1, ""
    for text in texts:
        if line < first_line:
            *skipped, text = text.split("\n", first_line - line)
            line += len(skipped)
        if not text:
            continue
        text = unclosed + text
        count = text.count("\n")
        cells = None if unclosed else _split_regular(text, delimiter, width, count)
        if cells is not None:
            yield numbered(cells, line)
        else:
            rows, unclosed = split_rows(text, delimiter, line)
            count -= unclosed.count("\n")
            if len(rows) < count:
                first = next((row.line for row in rows if "\n" in "".join(row.cells)), line)
                file_notes.note("quotes join several lines into one row", first)
            yield to_block(rows, width)
        line += count
    if unclosed:
        raise LineError(line, "a quote opens here and never closes; close or remove it")


def _split_regular(text: str, delimiter: str, width: int, count: int) -> pl.DataFrame | None:
    """The fast way, for lines that each hold one full row."""
    quoted = '"' in text
    if delimiter == " " or count < 50 or (quoted and ' "' in text):
        return None
    if not quoted and text.count(delimiter) != count * (width - 1):
        return None
    schema = {str(place): pl.String for place in range(width)}
    try:
        cells = pl.read_csv(text.encode(), has_header=False, separator=delimiter, schema=schema)
    except pl.exceptions.PolarsError:
        return None
    maybe_short = (quoted or width == 1) and cells[:, -1].has_nulls()
    return cells if cells.height == count and not maybe_short else None


def _score(lines: list[str], delimiter: str) -> int:
    score = 0
    for line in lines:
        cells = [
            cell.strip() for cell in next(csv.reader([line], delimiter=delimiter, skipinitialspace=True))
        ]
        weight = sum(len(cell) for cell in cells if is_value(cell))
        if len(cells) > 1:
            score += weight
        elif kind(cells[0]) == "number" and "," not in cells[0]:
            score -= weight
    return score


def _is_one_number(line: str) -> bool:
    grouped = r"[-+]?\d{1,3}(?:[. ]\d{3})+(?:,\d+)?"
    return kind(line) == "empty" or bool(re.fullmatch(rf"{grouped}|[-+]?\d+(?:,\d+)?(?:[eE][-+]?\d+)?", line))
