"""Whether a last line without a line end is still being written. Many finished files end so too."""

import json
import re

from foreshape.files.cells import kind
from foreshape.files.delimited import choose_delimiter, split_rows

_LEAST_LINES = 3
_MOST_LINES = 50


def is_unfinished(line: str, before: str) -> bool:
    """Whether it lacks something that all the lines `before` it have. The first of those may be cut."""
    lines = [one for one in before.split("\n")[1:-1][-_MOST_LINES:] if _opening(one) == _opening(line)]
    if len(lines) < _LEAST_LINES:
        return False
    if line.startswith(("{", "[")):
        return _is_json(lines[-1]) and not _is_json(line)
    text = "".join(f"{one}\n" for one in lines)
    delimiter = choose_delimiter(text, None)
    last, unclosed = split_rows(f"{line}\n", delimiter)
    if unclosed:
        return True
    rows = [row.cells for row in split_rows(text, delimiter)[0] if row.cells]
    if not rows or not last[0].cells or line.endswith(("]", "}", '"')):
        return bool(rows) and line.endswith('"') and len(last[0].cells) < min(map(len, rows))
    if len(last[0].cells) != min(map(len, rows)):
        return len(last[0].cells) < min(map(len, rows))
    return len(rows) > _LEAST_LINES and _is_cut(last[0].cells[-1], [row[-1] for row in rows])


def _opening(line: str) -> str:
    return re.sub(r"[-\d]", "0", re.sub(r"[^\W\d]", "a", line[:1]))


def _is_json(line: str) -> bool:
    try:
        json.loads(line)
    except (ValueError, RecursionError):
        return False
    return True


def _is_cut(cell: str, above: list[str]) -> bool:
    """A short last cell is cut where the others are of one form, or where it has lost whole digits."""
    if len(cell) >= min(map(len, above)) or (cell and kind(cell) == "empty" and cell != "-"):
        return False
    kinds = set(map(kind, above))
    if kinds != {"number"}:
        return kinds == {"time"}
    digits = [re.match(r"\D*(\d*)([.,]\d*)?(.*)", own).groups("") for own in (cell, *above)]  # type: ignore[union-attr]
    (whole, *ending), *others = digits
    endings = {len(fraction + rest) for _, fraction, rest in others}
    if len(endings) == 1 and len("".join(ending)) < min(endings):
        return True
    return not any(ending) and 2 * float(whole or 0) < min(float(own[0] or 0) for own in others)
