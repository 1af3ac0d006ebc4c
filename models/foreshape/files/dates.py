"""From cells to nanoseconds since 1970. Every function gives null for a cell that is no such time."""

import re
from zoneinfo import ZoneInfo, ZoneInfoNotFoundError

import polars as pl

from foreshape.errors import InputError
from foreshape.names import shown
from foreshape.read_options import DateOrder
from foreshape.times import MAX_SECONDS, SECOND

DAY = 86_400 * SECOND
UNITS = {"s": SECOND, "ms": 10**6, "us": 1000, "ns": 1}
ELAPSED_UNITS = UNITS | {"min": 60 * SECOND, "h": 3600 * SECOND}

_EXCEL_1970 = 25_569
_MONTH_NAMES = "jan feb mar|mär|mrz apr may|mai jun jul aug sep oct|okt nov dec|dez"
_MONTHS = {name: n for n, names in enumerate(_MONTH_NAMES.split(), 1) for name in names.split("|")}
# Only abbreviations with one meaning: CST, IST and BST each have several.
_ZONES = {"z": 0, "utc": 0, "gmt": 0, "wet": 0, "west": 1, "cet": 1, "cest": 2, "mez": 1, "mesz": 2}
_ZONES |= {"eet": 2, "eest": 3, "jst": 9, "aest": 10, "aedt": 11}
_ZONES |= {"edt": -4, "est": -5, "cdt": -5, "mdt": -6, "mst": -7, "pdt": -7, "pst": -8}

_RESPELLINGS = (
    (r"^(?:mon|tue|wed|thu|fri|sat|sun)[a-z]*,? +| *(?:\(.*\)|\[.*\]|日)$", ""),
    (r"^([0-9]{4})([0-9]{2})([0-9]{2})([t _]|$)", "${1}-${2}-${3}${4}"),
    (r"^([0-9]{4})([0-9]{2})([0-9]{2})([0-9]{4}|[0-9]{6})$", "${1}-${2}-${3} ${4}"),
    (r"^([0-9]{4})([0-9]{2})([0-9]{2})([0-9]{2})$", "${1}-${2}-${3} ${4}:00"),
    (r" - [0-9]+[-./][0-9]+[-./].*$", ""),  # a span counts from its start
    (r"^([0-9]{4}[-/][0-9]{2})$", "${1}-01"),
    (r"^([a-z]{3,9})[- ]([0-9]{4})$", "1 ${1} ${2}"),
    (r"^([a-z]{3} +[0-9]+) ([0-9:.]+(?: [a-z]+)?) ([0-9]{4})$", "${1} ${3} ${2}"),
)
_PART = r"[0-9]{1,4}|[a-zä]{3,9}"
_GAP = r"(?:st|nd|rd|th)?[-/., 年月]+"
_GRAMMAR = (
    rf"^(?<a>{_PART}){_GAP}(?<b>{_PART}){_GAP}(?<c>[0-9]{{1,4}})"
    r"(?:(?:[t_:]|[.,日]? +(?:at |- )?)(?<hour>[0-9]{1,2})[:.]?(?<minute>[0-9]{2})"
    r"(?:[:.]?(?<second>[0-9]{2})(?:[.,:](?<fraction>[0-9]{1,12}))?)?\s*(?:(?<half>[ap])\.?m\.?)?"
    r" *(?<zone>[a-z]{1,4})?(?:(?<sign>[-+])(?<hours>[0-9]{1,2}):?(?<minutes>[0-9]{2})?(?: [a-z]{3,4})?)?)?$"
)
_DIGITS = re.compile(
    r"(?:(?P<year>\d{4})(?P<mark>[-/.])\d\d?.\d\d?|\d\d?(?P<late_mark>[-/.])\d\d?.\d{4})"
    r"(?:(?P<between>[T ])\d\d?:\d\d(?P<seconds>:\d\d)?(?P<fraction>\.\d{1,6})?"
    r"(?:(?P<half> [AP]M)|(?P<utc>Z)|(?P<offset>[-+]\d\d:?\d\d))?)?"
)


def check_zone(zone: str) -> None:
    try:
        ZoneInfo(zone)
        pl.Series(dtype=pl.Datetime).dt.replace_time_zone(zone)
    except (ZoneInfoNotFoundError, ValueError, OSError, pl.exceptions.PolarsError):
        raise InputError(f"`timezone=` {shown(zone)} is unknown; give one such as Europe/Berlin") from None


def from_text(cells: pl.Series, order: DateOrder | None, zone: str | None = None) -> pl.Series:
    """Dates in any usual spelling. `order` is needed where day, month and year could be confused."""
    fast = _from_digits(cells, order, zone)
    if fast is not None:
        return fast
    text = cells.str.strip_chars().str.to_lowercase()
    for pattern, respelling in _RESPELLINGS:
        text = text.str.replace_all(pattern, respelling)
    parts = text.str.extract_groups(_GRAMMAR).struct.unnest()
    hour, minute, second = (_whole(name).fill_null(0) for name in ("hour", "minute", "second"))
    sound = (minute < 60) & (second <= 60) & (hour * 3600 + minute * 60 + second <= 86_400)
    sound &= pl.col("half").is_null() | (hour <= 12)
    hour = pl.when(pl.col("half").is_null()).then(hour).otherwise(hour % 12 + 12 * (pl.col("half") == "p"))
    fraction = pl.col("fraction").str.pad_end(9, "0").str.head(9).cast(pl.Int64).fill_null(0)
    written = (_whole("hours") * 60 + _whole("minutes").fill_null(0)) * (1 - 2 * (pl.col("sign") == "-"))
    named = pl.col("zone").replace_strict(_ZONES, default=None, return_dtype=pl.Int64) * 60
    sound &= pl.col("zone").is_null() | named.is_not_null()
    found = parts.select(
        local=pl.when(sound).then(
            _days(order) * DAY + (hour * 3600 + minute * 60 + second) * SECOND + fraction
        ),
        offset=pl.coalesce(written, named) * 60 * SECOND,
    )
    return (found["local"] - found["offset"]).zip_with(
        found["offset"].is_not_null(), _to_utc(found["local"], zone)
    )


def _whole(name: str) -> pl.Expr:
    return pl.col(name).cast(pl.Int64, strict=False)


def _days(order: DateOrder | None) -> pl.Expr:
    """Days since 1970. A year of four digits or a month's name shows the order by itself."""
    a, b, c = map(_whole, "abc")
    name_a, name_b = (
        pl.col(part).str.head(3).replace_strict(_MONTHS, default=None, return_dtype=pl.Int64) for part in "ab"
    )
    length_a, length_c = (pl.col(part).str.len_chars() for part in "ac")
    orders = (
        pl.when(name_a.is_not_null())
        .then(pl.lit("mdy"))
        .when(length_a == 4)
        .then(pl.lit("ymd"))
        .when(name_b.is_not_null() & ((length_c == 4) | (order != "ymd")))
        .then(pl.lit("dmy"))
        .otherwise(pl.lit(order, pl.String))
    )
    year = pl.when(orders == "ymd").then(a).when(orders.is_not_null()).then(c)
    digits = pl.when(orders == "ymd").then(length_a).otherwise(length_c)
    year = pl.when(digits == 4).then(year).when(digits == 2).then(year + 1900 + 100 * (year < 69))
    month = pl.when(orders == "mdy").then(pl.coalesce(name_a, a)).otherwise(pl.coalesce(name_b, b))
    day = pl.when(orders == "mdy").then(b).when(orders == "ymd").then(c).otherwise(a)
    number = pl.when(year.is_between(1678, 2261) & (month <= 12) & (day <= 31)).then(
        year * 10_000 + month * 100 + day
    )
    return number.cast(pl.String).str.to_date("%Y%m%d", strict=False).cast(pl.Int64)


def _from_digits(cells: pl.Series, order: DateOrder | None, zone: str | None) -> pl.Series | None:
    """The fast way, for cells that all have the form of the first, with a year of four digits."""
    first = _DIGITS.fullmatch(cells[0] or "") if len(cells) else None
    if not first or not (first["year"] or order in ("dmy", "mdy")):
        return None
    if first["fraction"] and (cells.str.len_bytes() > len(first[0])).any():
        return None  # one may have digits below the microsecond
    fields = "Ymd" if first["year"] else "dmY" if order == "dmy" else "mdY"
    layout = (first["mark"] or first["late_mark"]).join(f"%{field}" for field in fields)
    if first["between"]:
        layout += first["between"] + ("%I:%M" if first["half"] else "%H:%M")
        endings = {"seconds": ":%S", "fraction": "%.f", "half": " %p", "utc": "Z", "offset": "%#z"}
        layout += "".join(ending for part, ending in endings.items() if first[part])
    nanos = from_format(cells, layout, None if first["utc"] else zone)
    return None if nanos.has_nulls() else nanos


def from_format(cells: pl.Series, layout: str, zone: str | None) -> pl.Series:
    """Times in a strftime format."""
    try:
        moments = cells.str.to_datetime(layout, time_unit="us", strict=False, cache=False)
    except pl.exceptions.PolarsError as error:
        raise InputError(f"`time_format=` {shown(layout)} cannot be used: {shown(str(error))}") from None
    nanos = _scaled(moments.to_physical(), 1000)
    return nanos if getattr(moments.dtype, "time_zone", None) else _to_utc(nanos, zone)


def from_epoch(cells: pl.Series, unit: str) -> pl.Series:
    """Counts of a unit since 1970. Fractions are rounded to the microsecond."""
    cells = cells.str.strip_chars()
    whole = _scaled(cells.cast(pl.Int64, strict=False), ELAPSED_UNITS[unit])
    if not whole.has_nulls():
        return whole
    micros = (_floats(cells) * (ELAPSED_UNITS[unit] / 1000)).round().cast(pl.Int64, strict=False)
    return whole.zip_with(whole.is_not_null(), _scaled(micros, 1000))


def from_serial(cells: pl.Series, zone: str | None) -> pl.Series:
    """A spreadsheet's days since 1899-12-30, to the millisecond."""
    millis = ((_floats(cells) - _EXCEL_1970) * 86_400_000).round().cast(pl.Int64, strict=False)
    return _to_utc(_scaled(millis, 10**6), zone)


def _floats(cells: pl.Series) -> pl.Series:
    return cells.str.strip_chars().str.replace(",", ".", literal=True).cast(pl.Float64, strict=False)


def _scaled(counts: pl.Series, unit: int) -> pl.Series:
    limit = MAX_SECONDS * SECOND // unit
    beyond = (counts > limit) | (counts < -limit)
    return (counts.set(beyond.fill_null(False), None) if beyond.any() else counts) * unit


def _to_utc(local: pl.Series, zone: str | None) -> pl.Series:
    """An hour that the clocks repeat is taken as the first; `second_reading` gives the other."""
    if zone in (None, "UTC"):
        return local
    moments = local.cast(pl.Datetime("ns"))
    return moments.dt.replace_time_zone(zone, ambiguous="earliest", non_existent="null").to_physical()


def second_reading(nanos: pl.Series, zone: str) -> pl.Series:
    """The last moment at which the zone's clocks showed the same as at each of these."""
    moments = nanos.cast(pl.Datetime("ns", "UTC")).dt.convert_time_zone(zone).dt.replace_time_zone(None)
    return moments.dt.replace_time_zone(zone, ambiguous="latest").to_physical()
