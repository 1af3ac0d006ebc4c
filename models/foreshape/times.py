"""Times are int64 nanoseconds since 1970, UTC. A time without a zone is UTC."""

import re
from datetime import UTC, date, datetime, timedelta
from typing import Any

import numpy as np
from numpy.typing import NDArray

from foreshape.errors import InputError
from foreshape.names import shown

SECOND = 10**9
MAX_SECONDS = 9_223_372_035  # what int64 nanoseconds can hold: the years 1678 to 2261
_EPOCH = datetime(1970, 1, 1, tzinfo=UTC)
_MICROSECOND = timedelta(microseconds=1)
_BELOW_MICROSECONDS = re.compile(r"[.,]\d{6}(\d{1,3})")
_PLAIN_UTC = re.compile(r"(?:(?:19|2[01])\d\d-\d\d-\d\d[T ]\d\d:\d\d:\d\d(?:\.\d{1,9})?Z?\n)++", re.ASCII)


def to_nanos(times: Any) -> NDArray[np.int64]:
    """Convert datetimes, ISO 8601 text or seconds since 1970, one or many.

    Seconds with a fraction are rounded to the microsecond. An array of integers with any beyond
    the year 2261 as seconds is taken in the coarsest of ms, us and ns that holds them all.
    """
    if isinstance(times, list) and len(times) > 8 and (plain := _from_plain_text(times)) is not None:
        return plain
    if hasattr(times, "dt") and hasattr(times.dt, "tz_convert"):
        times = times.array
    if hasattr(times, "to_timestamp") and str(getattr(times, "dtype", "")).startswith("period"):
        times = times.to_timestamp()
    if getattr(times, "tz", None) is not None and hasattr(times, "tz_convert"):
        times = times.tz_convert(None)
    try:
        cells = np.atleast_1d(np.asarray(times))
    except ValueError:
        raise InputError("times must be a flat list, with one time per tick") from None
    if cells.ndim > 1:
        raise InputError("times must be a flat list, with one time per tick")
    if cells.dtype.kind == "M":
        _refuse(np.isnat(cells), "is missing")
        _refuse(np.abs(cells.astype("datetime64[s]").astype(np.int64)) > MAX_SECONDS, "is out of range")
        return cells.astype("datetime64[ns]").astype(np.int64)
    if cells.dtype.kind in "iuf":
        return _from_numbers(cells)
    return np.array([_from_object(cell, tick) for tick, cell in enumerate(cells.tolist())], dtype=np.int64)


def to_datetime(nanos: int) -> datetime:
    """The time in UTC, cut to the microsecond."""
    return _EPOCH + timedelta(microseconds=int(nanos) // 1000)


def to_iso(nanos: int) -> str:
    """The time as ISO 8601, in UTC."""
    return to_datetime(nanos).isoformat().replace("+00:00", "Z")


def _refuse(faulty: NDArray[np.bool_], fault: str) -> None:
    if faulty.any():
        raise InputError(f"the time of tick {faulty.argmax()} {fault}; give a time in the years 1678 to 2261")


def _from_plain_text(times: list[Any]) -> NDArray[np.int64] | None:
    """The fast way, for a batch of ISO 8601 times in UTC."""
    try:
        text = "\n".join(times) + "\n"
        if text.count("\n") == len(times) and _PLAIN_UTC.fullmatch(text):
            return np.array(text.replace("Z", "").splitlines(), "datetime64[ns]").astype(np.int64)
    except (TypeError, ValueError):
        pass  # the slow way names the tick
    return None


def _from_numbers(cells: NDArray[Any]) -> NDArray[np.int64]:
    sizes = np.abs(cells.astype(np.float64))
    _refuse(np.isnan(sizes), "is missing")
    if cells.dtype.kind == "f":
        _refuse(sizes > MAX_SECONDS, "is out of range as seconds since 1970")
        return np.rint(cells.astype(np.float64) * 1e6).astype(np.int64) * 1000
    _refuse(sizes > MAX_SECONDS * SECOND, "is out of range")
    largest = sizes.max(initial=0)
    unit = next(unit for unit in (SECOND, 10**6, 1000, 1) if largest * unit <= MAX_SECONDS * SECOND)
    return cells.astype(np.int64) * unit


def _from_object(cell: object, tick: int) -> int:
    if isinstance(cell, int | float | np.number | np.datetime64) and not isinstance(cell, bool):
        if isinstance(cell, int) and abs(cell) >= 2**63:
            raise InputError(f"the time of tick {tick} is out of range")
        return int(to_nanos(cell)[0])
    try:
        moment = datetime.fromisoformat(cell.strip()) if isinstance(cell, str) else cell
    except ValueError:
        moment = None
    if isinstance(moment, date) and not isinstance(moment, datetime):
        moment = datetime(moment.year, moment.month, moment.day)
    if not isinstance(moment, datetime) or moment != moment:
        raise InputError(
            f"the time of tick {tick} is {shown(cell)}; give a datetime, ISO 8601 text or seconds since 1970"
        )
    aware = moment if moment.utcoffset() is not None else moment.replace(tzinfo=UTC)
    nanos = (aware - _EPOCH) // _MICROSECOND * 1000 + getattr(moment, "nanosecond", 0)
    if isinstance(cell, str) and (finer := _BELOW_MICROSECONDS.search(cell)):
        nanos += int(finer[1].ljust(3, "0"))
    if abs(nanos) > MAX_SECONDS * SECOND:
        raise InputError(f"the time of tick {tick} is out of range; give a time in the years 1678 to 2261")
    return int(nanos)
