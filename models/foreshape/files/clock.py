"""Which columns hold the time, and in what form."""

import re
from collections.abc import Collection, Sequence
from dataclasses import dataclass, replace

import numpy as np
import polars as pl
from numpy.typing import NDArray

from foreshape.errors import InputError
from foreshape.files import dates
from foreshape.files.cells import kind
from foreshape.files.elapsed import UNIT_WORDS, elapsed_unit
from foreshape.files.notes import LineError
from foreshape.files.table import Table
from foreshape.names import find, folded, shown
from foreshape.read_options import DateOrder, ReadOptions
from foreshape.times import to_iso

ORDERS: tuple[DateOrder, ...] = ("dmy", "mdy", "ymd")

_WORDS = r"time|timestamp|date|datetime|zeit|zeitstempel|datum|tijd|fecha|temps|tiempo|epoch|unix|yyyymmdd"
_HINTS_AT_TIME = re.compile(rf"{_WORDS}|\b(?:ts|t|dt|day|at)\b")
_IS_TIME = re.compile(
    rf"\W*(?:elapsed ?)?(?:{_WORDS}|ts|t|elapsed|seconds|secs|millis|milliseconds|micros|x value)"
    rf"(?: ?elapsed)?\W*(?:{UNIT_WORDS})?\W*"
)
_TIME_OF_DAY = r"(?i)^\d\d?:\d\d(:\d\d([.,:]\d+)?|\.\d+)?\s?([ap]m)?\s?(z|utc|[-+][\d:]+)?$"
_BARE_HOURS = {  # times of day that only their column's name shows to be such
    "time": r"^([0-2]\d[0-5]\d([0-5]\d)?|[0-2]?\d\.[0-5]\d\.[0-5]\d)$",
    **dict.fromkeys(("hour", "hh"), r"^([01]?\d|2[0-4])$"),
}
_PARTS = ("year", "month", "day", "hour", "minute", "second")
_ELAPSED = "elapsed time"
_EPOCH_SECONDS = (3e8, 4.2e9)  # 1979 to 2103


@dataclass(frozen=True)
class Clock:
    """`form` is "date", "time-of-day", "excel", one of `dates.ELAPSED_UNITS`, or a strftime format."""

    columns: tuple[int, ...]
    form: str
    zone: str | None = None
    order: DateOrder | None = None
    guess: str = ""  # what was assumed, where the cells leave room for doubt
    origin: int = 0  # the time that an elapsed 0 stands for

    def timed(self, block: pl.DataFrame) -> pl.DataFrame:
        """The rows in which it has a cell."""
        return block.filter(self.cells(block).str.strip_chars() != "")

    def cells(self, block: pl.DataFrame) -> pl.Series:
        """Its columns joined into one."""
        if len(self.columns) == 1:
            return block[str(self.columns[0])]
        parts = [pl.col(str(place)).str.strip_chars() for place in self.columns]
        if len(parts) == 2:
            day = parts[0].str.replace(r"[ T]00:00:00(\.0+)?$", "")
            hour = parts[1].str.replace(r"^(\d\d?)$", "${1}:00")
            return block.select(pl.concat_str(day, hour, separator=" ")).to_series()
        numbers = [part.str.strip_suffix(".0").str.zfill(2) for part in parts] + [pl.lit("00")] * 3
        return block.select(pl.format("{}-{}-{} {}:{}:{}", *numbers[:6])).to_series()

    def parse(self, cells: pl.Series) -> pl.Series:
        """Nanoseconds, or null."""
        if self.form == "date":
            return dates.from_text(cells, self.order, self.zone)
        if self.form == "time-of-day":
            whole = cells.str.strip_chars().str.replace(r"^(\d):(\d\d\.\d+)$", "0${1}:${2}")
            return dates.from_text("1970-01-01 " + whole.str.replace(r"^(\d\d:\d\d\.)", "0:${1}"), None)
        if self.form == "excel":
            return dates.from_serial(cells, self.zone)
        if self.form in dates.ELAPSED_UNITS:
            return dates.from_epoch(cells, self.form) + self.origin
        return dates.from_format(cells.str.strip_chars(), self.form, self.zone)

    def convert(self, block: pl.DataFrame) -> NDArray[np.int64]:
        cells = self.cells(block)
        nanos = self.parse(cells)
        if nanos.has_nulls():
            place = nanos.is_null().arg_true()[0]
            raise LineError(block["line"][place], self._fault(cells[place]))
        return nanos.to_numpy()

    def _fault(self, cell: str | None) -> str:
        if not (cell or "").strip():
            return "the time is missing; mend the line, or do without times with `time_columns=none`"
        if self.zone and replace(self, zone=None).parse(pl.Series([cell])).count():
            return f"the clocks of {self.zone} skipped {shown(cell)}; check `timezone=`"
        form = f"{self.form}, {self.order}" if self.order else self.form
        flags = "`date_order=`, `time_format=`" if self.order else "`time_format=`"
        remedy = f"mend it, or pass {flags} or `time_columns=`"
        return f"{shown(cell)} is not a time like the others ({form}); {remedy}"


def find_clocks(table: Table, options: ReadOptions, channels: Collection[str]) -> list[Clock]:
    """The clock of the ticks, and after it any other columns of times.

    A count of elapsed time is not taken for a clock where it is one of a model's `channels`.
    """
    head, names = table.head, table.names
    if options.timezone:
        dates.check_zone(options.timezone)
    if (
        options.time_format
        and options.time_format not in (*dates.ELAPSED_UNITS, "excel", "date", "time-of-day")
        and "%" not in options.time_format
    ):
        raise InputError(
            "`time_format=` is s, ms, us, ns, min, h, excel, or a format such as '%d.%m.%Y %H:%M'"
        )
    samples = [
        column.str.strip_chars().replace("", None).drop_nulls() for column in head.drop("line", "count")
    ]
    singles = [_guess(place, cells, names) for place, cells in enumerate(samples)]
    found = [
        clock
        for clock in singles
        if clock and not (clock.guess == _ELAPSED and names[clock.columns[0]] in channels)
    ]
    if list(options.time_columns) == ["none"] and "none" not in names:
        return []
    chosen: Clock | None
    if options.time_columns:
        chosen = _given([place_of(name, names) for name in options.time_columns], samples, singles)
    else:
        chosen = _best(found, samples, names)
    if chosen is None and options.time_format:
        hinted = [place for place, name in enumerate(names) if _HINTS_AT_TIME.search(folded(name))]
        chosen = Clock((hinted[0] if hinted else 0,), "date")
    if chosen is None:
        return []
    if options.time_format:
        chosen = replace(chosen, form=options.time_format, guess="")
    elif chosen.guess == _ELAPSED:
        chosen = _with_unit(chosen, table, samples[chosen.columns[0]])
    others = [clock for clock in found if clock.columns[0] not in chosen.columns]
    clocks = [replace(chosen, zone=options.timezone, order=options.date_order), *others]
    return clocks if own_clocks(table, clocks) else [clocks[0], *(own for own in others if not own.guess)]


def own_clocks(table: Table, clocks: Sequence[Clock]) -> dict[int, Clock]:
    """By column, the clock to its left, where the table is like groups of a time and its values."""
    places = [clock.columns[0] for clock in clocks]
    if len(clocks) < 2 or any(len(clock.columns) > 1 for clock in clocks) or places != sorted(places):
        return {}
    size = places[1] - places[0]
    words = [set(re.findall(r"[^\W\d]+", folded(table.names[place]))) or {""} for place in places]
    alike = bool(set.intersection(*words)) or not any(_HINTS_AT_TIME.search(" ".join(own)) for own in words)
    groups = [range(place + 1, min(place + size, len(table.names))) for place in places]
    if not alike or not 2 <= size <= 4 or set(np.diff(places)) != {size} or not groups[-1]:
        return {}
    return {place: clock for clock, group in zip(clocks, groups, strict=True) for place in group}


def place_of(name: str, names: Sequence[str]) -> int:
    """A column by its name, or by its number from 1."""
    number = name.removeprefix("column")
    if name not in names and number.isdecimal() and len(number) < 6 and 1 <= int(number) <= len(names):
        return int(number) - 1
    return find(name, [own or f"column{place + 1}" for place, own in enumerate(names)])


def _given(places: list[int], samples: Sequence[pl.Series], singles: Sequence[Clock | None]) -> Clock:
    if len(places) > len(_PARTS):
        raise InputError("give `time_columns=` once, for a date and a time, or from the year to the second")
    if len(places) > 1:
        return Clock(tuple(places), "date")
    numbers = numbers_in(samples[places[0]])
    if numbers is None:
        return singles[places[0]] or Clock((places[0],), "date")
    return singles[places[0]] or _counted(places[0], numbers, "") or _elapsed(places[0])


def _best(found: Sequence[Clock], samples: Sequence[pl.Series], names: Sequence[str]) -> Clock | None:
    plain = [folded(name) for name in names]
    hours = [clock.columns[0] for clock in found if clock.form == "time-of-day"] or [
        place
        for place, name in enumerate(plain)
        if _mostly(samples[place], _BARE_HOURS.get(name.strip("<>"), "^$"))
    ]
    days = [clock for clock in found if clock.form == "date" and clock.columns[0] not in hours]
    for day in days:
        if hours and not _mostly(samples[day.columns[0]], r"[1-9]0?:\d\d|:\d?[1-9]|^\d{9}"):
            hour = min(hours, key=lambda place: (abs(place - day.columns[0] - 0.5), place))
            return Clock((day.columns[0], hour), "date")
    if not days and all(part in plain for part in _PARTS[:3]):
        count = next((n for n, part in enumerate(_PARTS) if part not in plain), len(_PARTS))
        return Clock(tuple(plain.index(part) for part in _PARTS[:count]), "date")

    def merit(clock: Clock) -> tuple[bool, bool, bool]:
        """A column that hardly changes is the range of a query, or the day of the export."""
        varied = max(samples[other.columns[0]].n_unique() for other in found)
        return 2 * samples[clock.columns[0]].n_unique() > varied, not clock.guess, clock.form != "time-of-day"

    return max(found, key=merit, default=None)


def _guess(place: int, cells: pl.Series, names: Sequence[str]) -> Clock | None:
    name = re.sub(r" \(\d+\)$", "", folded(names[place]))  # without the number that a repeated name gets
    if not len(cells) or (len(names) == 1 and numbers_in(cells) is not None):
        return None
    numbers = numbers_in(cells)
    if numbers is None:
        few = cells.head(40)
        if 2 * sum(kind(cell) == "time" for cell in few) < len(few):
            return None
        if _mostly(few, _TIME_OF_DAY):
            return Clock((place,), "time-of-day")
        readable = any(2 * dates.from_text(few, order).count() >= len(few) for order in ORDERS)
        return Clock((place,), "date") if readable or _IS_TIME.fullmatch(name) else None
    steps = np.sign(np.diff(numbers))
    steady = abs(steps.sum()) >= 0.8 * np.abs(steps).sum()
    # A lone "T" is a temperature.
    if _IS_TIME.fullmatch(name) and names[place] != "T":
        moving = steady and (len(steps) == 0 or steps.any())
        return _counted(place, numbers, name) or (_elapsed(place) if moving else None)
    if steady and (_HINTS_AT_TIME.search(name) or (place == 0 and not name)):
        return _counted(place, numbers, name)
    return None


def _mostly(cells: pl.Series, pattern: str) -> bool:
    """Not all, since the first rows of a short file include its footer."""
    return 2 * int(cells.str.contains(pattern).sum()) >= max(len(cells), 1)


def numbers_in(cells: pl.Series) -> NDArray[np.float64] | None:
    numbers = (
        cells.str.replace(",", ".", literal=True).cast(pl.Float64, strict=False).drop_nans().drop_nulls()
    )
    finite = numbers.filter(numbers.is_finite())
    return finite.to_numpy() if 2 * len(finite) > len(cells) else None


def _counted(place: int, numbers: NDArray[np.float64], name: str) -> Clock | None:
    """Numbers that are times by their size."""
    low, high = np.quantile(numbers, [0.1, 0.9], method="nearest")
    packed = pl.Series(numbers[:40]).cast(pl.Int64, strict=False).cast(pl.String)
    if (
        packed.str.contains(r"^(19|20)\d{6}(\d\d){0,3}$").all()
        and not dates.from_text(packed, None).has_nulls()
    ):
        return Clock((place,), "date")
    for unit, nanos in dates.UNITS.items():
        if _EPOCH_SECONDS[0] <= low * nanos / 1e9 and high * nanos / 1e9 <= _EPOCH_SECONDS[1]:
            return Clock((place,), unit, guess="" if name else f"{unit} since 1970")
    says_date = re.search(r"date|datum|fecha", name) or (
        name in ("time", "timestamp") and (numbers % 1).any()
    )
    if says_date and low >= 20_000 and high <= 60_000:
        return Clock((place,), "excel", guess="a spreadsheet's days since 1900")
    return None


def _elapsed(place: int) -> Clock:
    """Its unit is sought only once it is the chosen clock."""
    return Clock((place,), "s", guess=_ELAPSED)


def _with_unit(clock: Clock, table: Table, cells: pl.Series) -> Clock:
    place, numbers = clock.columns[0], numbers_in(cells)
    assert numbers is not None
    above = [row.cells[place] for row in table.above[-3:] if len(row.cells) == len(table.names)]
    unit, why = elapsed_unit(numbers, table.names[place], above, table.names)
    start = table.sampling.start if table.sampling else None
    guess = f"elapsed {'seconds' if unit == 's' else unit}{f' from {to_iso(start)}' if start else ''}{why}"
    return replace(clock, form=unit, guess=guess, origin=start or 0)
