"""Columns that say whether the values beside them can be trusted.

A name alone proves nothing, since air has a quality and a pump has a status. The codes must fit too.
"""

import re
from collections import Counter
from collections.abc import Callable, Collection, Iterable, Sequence
from dataclasses import dataclass

import polars as pl

from foreshape.errors import InputError
from foreshape.files.cells import MISSING
from foreshape.files.clock import place_of
from foreshape.files.notes import Notes
from foreshape.names import folded, shown

_NAME = re.compile(
    r"(?P<stem>.*?)\W*(?:(?P<valid>(?:is ?)?valid|validity|(?:is ?)?good)|(?P<status>status)"
    r"|quality|qualität|\bqc|\bq\b|data ?integrity)\W*(?:code|flag|id)?(?: \(\d+\))?"
)
_VALUE_WORD = re.compile(r"\W*(?:value ?y?|val|wert|\bv)\W*$")
_OPC_WORDS = r"(?:good|bad|uncertain)"
_BAD_WORDS = re.compile(
    r"bad|error|invalid|false|no$|not |fail|fault|stale|comm|config|unknown|disabled|schlecht|ungültig"
)
_GOOD_WORDS = re.compile(r"good|ok$|valid$|true$|yes$|gut$")
_OPC_GOOD = 192
_USUAL_GOOD = (0, 1, 100, 128)
_MOST_CODES = 64

Verdict = Callable[[str], bool]
"""Whether a code, in lower case, says that the value is bad."""


@dataclass(frozen=True)
class Quality:
    column: int
    name: str
    governs: list[int]
    is_bad: Verdict

    def masked(self, block: pl.DataFrame, file_notes: Notes) -> pl.DataFrame:
        """The block with no value where this column says bad."""
        codes = _codes(block, self.column)
        bad = codes.is_in([code for code in codes.drop_nulls().unique() if self.is_bad(code)]).fill_null(
            False
        )
        if not bad.any():
            return block
        file_notes.note(
            f"values are missing where {shown(self.name)} says {shown(codes.filter(bad)[0])} or the like",
            block["line"].filter(bad)[0],
            topic=f"bad {self.column}",
        )
        return block.with_columns(block[str(place)].set(bad, None) for place in self.governs)


def find_qualities(
    names: Sequence[str],
    free: Collection[int],
    given: Sequence[str],
    blocks: Callable[[], Iterable[pl.DataFrame]],
) -> list[Quality]:
    """Among the `free` columns: those that were `given`, or else those whose name and codes show it."""
    if list(given) == ["none"] and "none" not in names:
        return []
    plain = [folded(name) for name in names]
    places = [place_of(own, names) for own in given] or [
        place for place in free if (name := _NAME.fullmatch(plain[place])) and _has_subject(name, plain)
    ]
    counts = {place: Counter[str]() for place in places}
    for block in blocks() if places else ():
        for place, seen in counts.items():
            if len(seen) <= _MOST_CODES:
                seen.update(dict(_codes(block, place).drop_nulls().value_counts().iter_rows()))
    verdicts = {place: _verdict(plain[place], seen, sure=bool(given)) for place, seen in counts.items()}
    found = {place: verdict for place, verdict in verdicts.items() if verdict}
    if given and (unclear := verdicts.keys() - found.keys()):
        raise InputError(
            f"column {shown(names[min(unclear)])} holds no quality codes; check `quality_columns=`"
        )
    values = [place for place in free if place not in found]
    return [
        Quality(place, names[place], _governed(place, plain, values, sorted(found)), verdict)
        for place, verdict in found.items()
        if values
    ]


def may_be_code(name: str) -> bool:
    return bool(_NAME.fullmatch(folded(name)))


def _codes(block: pl.DataFrame, place: int) -> pl.Series:
    return block[str(place)].str.strip_chars().str.to_lowercase().replace(list(MISSING - {"unknown"}), None)


def _subjects(stem: str, names: Sequence[str]) -> list[int]:
    return [place for place, name in enumerate(names) if stem in (name, _VALUE_WORD.sub("", name))]


def _has_subject(name: re.Match[str], names: Sequence[str]) -> bool:
    return name["stem"] in ("", "data", "tag", "opc", "value") or bool(_subjects(name["stem"], names))


def _governed(place: int, names: Sequence[str], values: list[int], qualities: list[int]) -> list[int]:
    """The column that it is named after, or else all. Of several, each speaks for those to its left."""
    name = _NAME.fullmatch(names[place])
    if name and name["stem"] and (subjects := set(_subjects(name["stem"], names)) & set(values)):
        return sorted(subjects)
    previous = max((other for other in qualities if other < place), default=-1)
    return [own for own in values if previous < own < place] * (len(qualities) > 1) or values


def _verdict(name: str, seen: Counter[str], *, sure: bool) -> Verdict | None:
    found = _NAME.fullmatch(name)
    status = bool(found and found["status"]) and not sure
    numbers = {code: number for code in seen if (number := _number(code)) is not None}
    if not seen or len(seen) > _MOST_CODES:
        return None
    if 2 * sum(seen[code] for code in numbers) <= seen.total():
        if any(re.match(_OPC_WORDS, code) for code in seen):
            return lambda code: bool(_BAD_WORDS.match(code))
        known = sure or (not status and any(map(_GOOD_WORDS.match, seen)))
        return (lambda code: bool(_BAD_WORDS.match(code))) if known else None
    codes, usual = set(numbers.values()), numbers[max(numbers, key=seen.__getitem__)]
    if _OPC_GOOD in codes and (usual == _OPC_GOOD or len(codes) <= 8):  # OPC DA, where 64 up is uncertain
        return lambda code: not 64 <= (_number(code) or 0) <= 255
    if 0 in codes and len(codes) > 1 and all(code == 0 or abs(code) >= 1 << 30 for code in codes):  # OPC UA
        return lambda code: not 0 <= (_number(code) or 0) < 1 << 31
    if found and found["valid"] and usual in (0, 1) and len(codes) <= 5:
        return lambda code: _number(code) != 1
    if sure or (not status and usual in _USUAL_GOOD and len(codes) <= 5):
        return lambda code: _number(code) != usual
    return None


def _number(code: str) -> float | None:
    try:
        return int(code, 16) if code.startswith("0x") else float(code.replace(",", "."))
    except ValueError:
        return None
