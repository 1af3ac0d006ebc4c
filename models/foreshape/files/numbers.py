"""Numbers as people write them, and what a whole column shows about its decimal mark and unit."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import NamedTuple, cast

import numpy as np
import polars as pl
from numpy.typing import NDArray

from foreshape.files import units
from foreshape.files.cells import MISSING
from foreshape.files.notes import LineError
from foreshape.names import shown
from foreshape.read_options import Decimal

MARKS: tuple[Decimal, ...] = ("point", "comma")

STATES = (
    r"(?i)^(?:[-+*#]{3,}|[-+]?(?:ol|ovl|ovr|over|under|open)|.{0,24}\b(?:bad\w*|fail(?:ed|ure)?|err(?:or)?|fault"
    r"|time ?out|shut(?:down)?|off-?line|scan off|invalid|stale|burnout|configure|pt created|comm(?:s? loss)?"
    r"|no[ _]?(?:good )?(?:data|result|sample|value|signal)|not[ _]?(?:connect\w*|found|available)"
    r"|(?:over|under)[ _]?(?:range|flow|load)|out of \w+|disconnected|unit down|access denied)\b.{0,24})$"
)
"""What historians and loggers write in place of a value that they could not get."""

CODES_FOR_MISSING = (-999, -999.9, -999.25, -6999, -7999, -9999, -9999.9, -99999, -999999)

_PLAIN = {chr(0xFF10 + digit): str(digit) for digit in range(10)} | {
    **dict.fromkeys("\u2212\u2013\uff0d", "-"),
    **dict.fromkeys("\u00a0\u202f\u2009", " "),
    "\u2019": "'",
    "\uff0e": ".",
}
_POWERS = {"k": "e3", "K": "e3", "M": "e6", "B": "e9"}


def _grammar(point: str, group: str) -> str:
    whole = rf"[1-9][0-9]{{0,2}}(?:[{group} '][0-9]{{2,3}})*[{group} '][0-9]{{3}}|[0-9]+"
    return (
        r"^(?<open>\()?(?<sign>[-+])?(?:(?<money>[$€£¥]) ?)?(?<inner>-)?"
        rf"(?<digits>(?:{whole})(?:[{point}][0-9]*)?|[{point}][0-9]+)(?<exponent>[eE][-+]?[0-9]+)?"
        r"(?:(?<power>[kKMB])|(?<minus>-)| ?(?<unit>[\p{L}%‰°$€£¥][\p{L}%°/²³]{0,9}[23]?))?(?<close>\))?$"
    )


_GRAMMARS = {"point": _grammar(".", ","), "comma": _grammar(",", ".")}


class Cell(NamedTuple):
    line: int
    text: str


class Parsed(NamedTuple):
    values: pl.Series  # NaN where missing, null where the cell is no number
    units: pl.Series | None = None  # "" where a number has none
    scaled: bool = False
    states: pl.Series | None = None  # where a cell is one of the STATES


def parse_numbers(cells: pl.Series, mark: Decimal, missing: Sequence[str] = ()) -> Parsed:
    """Read a column with one decimal mark. The other mark may then part thousands."""
    parsed = _parse(cells, mark, missing)
    if codes := pl.Series(missing, dtype=pl.String).cast(pl.Float64, strict=False).drop_nulls().to_list():
        return parsed._replace(values=parsed.values.replace(codes, float("nan")))
    return parsed


def _parse(cells: pl.Series, mark: Decimal, missing: Sequence[str]) -> Parsed:
    plain = _cast(cells, mark)
    if plain.null_count() == cells.null_count():
        return Parsed(plain.fill_null(float("nan")))
    cells = cells.str.strip_chars().fill_null("")
    absent = cells.str.to_lowercase().is_in([*MISSING, *(text.strip().lower() for text in missing)])
    plain = _cast(cells, mark).set(absent, float("nan"))
    words = cells.filter(plain.is_null()).unique()
    states = cells.is_in(words.filter(words.str.contains(STATES)).implode())
    plain, absent = plain.set(states, float("nan")), absent | states
    if not plain.has_nulls() or not cells.filter(plain.is_null()).str.contains(r"^\W{0,4}\d").any():
        return Parsed(plain, states=states)
    parts = cells.str.replace_many(_PLAIN).str.extract_groups(_GRAMMARS[mark]).struct.unnest()
    digits = (
        pl.col("digits").str.replace_all("[, ']" if mark == "point" else "[. ']", "").str.replace(",", ".")
    )
    power = pl.col("power").replace(_POWERS)
    size = pl.concat_str(digits, pl.col("exponent").fill_null(""), power.fill_null(""))
    minuses = pl.sum_horizontal(
        pl.col("open", "inner", "minus").is_not_null(), pl.col("sign").eq_missing("-")
    )
    sound = (pl.col("open").is_null() == pl.col("close").is_null()) & (minuses < 2)
    found = parts.select(
        value=pl.when(sound).then(size.cast(pl.Float64, strict=False) * (1.0 - 2.0 * minuses)),
        unit=pl.when(sound & digits.is_not_null()).then(pl.coalesce("unit", "money", pl.lit(""))),
    )
    values = plain.zip_with(plain.is_not_null(), found["value"])
    return Parsed(values, found["unit"].set(absent, None), parts["power"].count() > 0, states)


def _cast(cells: pl.Series, mark: Decimal) -> pl.Series:
    if mark == "comma":
        cells = cells.str.replace(".", "_", literal=True).str.replace(",", ".", literal=True)
    return cells.cast(pl.Float64, strict=False)


def _first(where: pl.Series, cells: pl.Series, lines: pl.Series) -> Cell | None:
    places = where.arg_true()
    return Cell(lines[places[0]], cells[places[0]].strip()) if len(places) else None


def _units(parsed: Parsed) -> pl.Series:
    """Null where there is no number."""
    if parsed.units is not None:
        return parsed.units
    return pl.select(pl.when(parsed.values.is_finite()).then(pl.lit(""))).to_series()


@dataclass
class _Tally:
    """A column under one decimal mark."""

    numbers: int = 0
    misfits: int = 0
    misfit: Cell | None = None
    state: Cell | None = None
    unit: str | None = None
    mixed: bool = False  # with others of its kind, as W is with kW
    scaled: bool = False
    lowest: float = np.inf


@dataclass
class NumberColumn:
    """One column: first it is shown every block, then it converts them. A pipe shows only its first."""

    name: str
    missing: Sequence[str]
    tallies: dict[Decimal, _Tally]
    doubt: Cell | None = field(default=None, init=False)  # the first cell that both marks read, differently

    @classmethod
    def blank(cls, name: str, missing: Sequence[str], mark: Decimal | None) -> "NumberColumn":
        return cls(name, missing, {one: _Tally() for one in ([mark] if mark else MARKS)})

    def survey(self, cells: pl.Series, lines: pl.Series) -> None:
        readings = []
        for mark, tally in self.tallies.items():
            parsed = parse_numbers(cells, mark, self.missing)
            readings.append(parsed.values)
            if tally.unit is None:
                tally.unit = next(iter(_units(parsed).drop_nulls().head(64).mode().sort()), None)
            wrong = self._wrong(parsed, tally.unit)
            if tally.unit is not None and (tally.unit or parsed.units is not None):
                tally.mixed |= bool(((_units(parsed) != tally.unit) & ~wrong).any())
                tally.unit = units.base_of(tally.unit) if tally.mixed else tally.unit
            if parsed.states is not None:
                tally.state = tally.state or _first(parsed.states, cells, lines)
            tally.lowest = min(tally.lowest, cast(float, parsed.values.min() or 0))
            tally.numbers += int((parsed.values.is_not_nan() & ~wrong).sum())
            tally.misfits += int(wrong.sum())
            tally.misfit = tally.misfit or _first(wrong, cells, lines)
            tally.scaled |= parsed.scaled
        if len(readings) > 1:
            self.doubt = self.doubt or _first(readings[0] != readings[1], cells, lines)
            best = max(tally.numbers for tally in self.tallies.values())
            self.tallies = {mark: tally for mark, tally in self.tallies.items() if tally.numbers == best}

    @property
    def tally(self) -> _Tally:
        return next(iter(self.tallies.values()))

    @property
    def mark(self) -> Decimal | None:
        """The decimal mark, once only one can be meant."""
        return next(iter(self.tallies)) if len(self.tallies) == 1 else None

    @property
    def is_text(self) -> bool:
        """A few words among numbers are faults, and do not make it text."""
        return self.tally.misfits > self.tally.numbers or bool(self.tally.state and not self.tally.numbers)

    @property
    def is_empty(self) -> bool:
        return self.tally.misfits == self.tally.numbers == 0

    def settle(self, mark: Decimal) -> None:
        self.tallies = {mark: self.tallies[mark]}

    def check(self) -> None:
        """Refuse the column if any cell seen so far would be refused."""
        if self.tally.misfit:
            raise self._refusal(self.tally.misfit)
        if self.doubt and not self.mark:
            raise self._ambiguity(self.doubt)

    def convert(self, cells: pl.Series, lines: pl.Series) -> NDArray[np.float64]:
        parsed = parse_numbers(cells, self.mark or "point", self.missing)
        if not self.mark and cells.str.contains("[.,]").any():  # on a pipe that began with whole numbers
            other = parse_numbers(cells, "comma", self.missing)
            if doubt := _first(parsed.values != other.values, cells, lines):
                raise self._ambiguity(doubt)
            parsed = other if other.values.count() > parsed.values.count() else parsed
        if misfit := _first(self._wrong(parsed, self.tally.unit), cells, lines):
            raise self._refusal(misfit)
        if self.tally.unit is None or not (self.tally.unit or parsed.units is not None):
            return parsed.values.to_numpy()
        factors = _units(parsed).replace_strict(units.factors_to(self.tally.unit), default=1.0).fill_null(1.0)
        return parsed.values.zip_with(factors == 1, (parsed.values * factors).round_sig_figs(14)).to_numpy()

    @staticmethod
    def _wrong(parsed: Parsed, unit: str | None) -> pl.Series:
        wrong = ~(parsed.values.is_finite() | parsed.values.is_nan()).fill_null(False)
        if unit is not None and (unit or parsed.units is not None):
            wrong |= ~_units(parsed).is_in(list(units.factors_to(unit))).fill_null(True)
        return wrong

    def _refusal(self, cell: Cell) -> LineError:
        parsed = [parse_numbers(pl.Series([cell.text]), mark).values[0] for mark in MARKS]
        own = parsed[MARKS.index(self.mark or "point")]
        remedy = "mend it, name it with `missing=`, or choose other columns with `columns=`"
        if cell.line <= 5 and parsed == [None, None]:
            remedy += "; if the data starts further down, pass `header_line=` or `first_line=`"
        if own is None and parsed != [None, None]:
            fault = f"which does not fit a decimal {self.mark}; mend it, or pass `decimal=`"
        elif own is None:
            fault = f"which is not a number; {remedy}"
        elif np.isinf(own):
            fault = f"which is infinite; {remedy}"
        else:
            usual = f"are in {shown(self.tally.unit)}" if self.tally.unit else "have no unit"
            fault = f"but its other numbers {usual}; {remedy}"
        return LineError(cell.line, f"column {shown(self.name)} has {shown(cell.text)}, {fault}")

    def _ambiguity(self, cell: Cell) -> LineError:
        return LineError(
            cell.line,
            f"column {shown(self.name)} has {shown(cell.text)}, where the mark may part decimals or "
            "thousands; pass `decimal=point` or `decimal=comma`",
        )
