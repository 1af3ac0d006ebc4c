"""What the lines above a table say about its times: when it starts, and how fast it was sampled."""

import re
from collections.abc import Sequence
from typing import NamedTuple

import polars as pl

from foreshape.files import dates
from foreshape.files.cells import Row, kind
from foreshape.read_options import DateOrder, ReadOptions
from foreshape.times import SECOND

_NUMBER = r"(?P<number>\d+(?:[.,]\d+)?(?:e[-+]?\d+)?)"
_BETWEEN = r"[\W_]*(?:(?P<early>{0})[\W_]+)?" + _NUMBER + r"[\s\[(]*(?P<late>{0})?\b"
_RATE = re.compile(
    r"(?:\bsampl(?:e|es|ing)[ _]?(?:rate|freq\w*|per second)|\babtastrate|\bfs|\bdata rate"
    r"|(?:\brate|\bat)(?=[\W_]*(?:hz|[\d.,]+\W*k?hz)))" + _BETWEEN.format("k?hz|[km]?sa?/s|k?sps|mhz"),
    re.IGNORECASE,
)
_STEP = re.compile(
    r"(?:(?:\bsampl(?:e|ing)|\blog(?:ging)?|\btime)[ _]?(?:interval|period|step)|^\W*interval"
    r"|\bdelta[ _]?[xt]|^\W*dt|\babtastintervall)"
    + _BETWEEN.format(r"[mµun]?s|m?sec\w*|millisec\w*|min\w*|h|hours?"),
    re.IGNORECASE,
)
_CLOCK_STEP = re.compile(r"(?:period|interval)\b.*?(\d\d?):(\d\d):(\d\d)\W*$", re.IGNORECASE)
_START = re.compile(
    r"\W*(?:(?:(?:recording|measurement|log)[ _]?)?(?:start(?:ed)?|begin)[ _]?(?:date|time|at)?|date|time)"
    r"(?:\W*time)?[\s:=]+(?P<moment>.*?\d.*?)\s*",
    re.IGNORECASE,
)
_SECONDS = {"ms": 1e-3, "mse": 1e-3, "mil": 1e-3, "us": 1e-6, "µs": 1e-6, "ns": 1e-9, "min": 60.0}
_SECONDS |= {"h": 3600.0, "hou": 3600.0}
_STEPS = (1e-9, 1e6)  # seconds


class Sampling(NamedTuple):
    """Rows that are `step` seconds apart, the first at `start`, where the file says when that was."""

    step: float
    start: int | None


def has_bare_preamble(rows: Sequence[Row]) -> bool:
    """Whether every column begins with its start time and its rate, with no words, as Empatica's do."""
    if len(rows) < 4 or any(len(set(row.cells)) != 1 for row in rows[:2]):
        return False
    start, *later = (row.cells[0] if row.cells else "" for row in rows[:4])
    if not re.fullmatch(r"[1-9]\d{0,3}(\.0*)?", later[0]):
        return False
    return _is_moment(start) and all(kind(cell) == "number" and not _is_moment(cell) for cell in later)


def sampling_of(above: Sequence[Row], options: ReadOptions) -> Sampling | None:
    """The last word on each counts, since a file's own header comes before its first segment's."""
    if len(above) == 2 and all(len(set(row.cells)) == 1 for row in above) and _is_moment(above[0].cells[0]):
        first, rate = (row.cells[0] for row in above)
        if re.fullmatch(r"[1-9][\d.]*", rate) and kind(rate) == "number":
            cell = pl.Series([first])
            start = dates.from_epoch(cell, "s")[0] or dates.from_text(cell, None, options.timezone)[0]
            return Sampling(1 / float(rate), start)
    lines = [" ".join(dict.fromkeys(filter(None, row.cells)))[:2000] for row in above]
    steps = [step for step in map(_step, lines) if _STEPS[0] <= step <= _STEPS[1]]
    return Sampling(steps[-1], _start(lines, options)) if steps else None


def _is_moment(cell: str) -> bool:
    return bool(re.fullmatch(r"1\d{9}(\.\d*)?", cell)) or (kind(cell) == "time" and len(cell) > 12)


def _step(line: str) -> float:
    """In seconds. 0 where the line gives none."""
    if clock := _CLOCK_STEP.search(line):
        return float(int(clock[1]) * 3600 + int(clock[2]) * 60 + int(clock[3]))
    if not (found := _RATE.search(line) or _STEP.search(line)):
        return 0.0
    number, unit = float(found["number"].replace(",", ".")), (found["early"] or found["late"] or "").lower()
    if re.fullmatch(r"[1-9]\d{0,2},\d{3}", found["number"]):
        return 0.0  # the comma may part thousands
    if found.re is _STEP:
        return number * _SECONDS.get(unit[:3], 1.0)
    return number and 1 / (number * {"k": 1e3, "m": 1e6}.get(unit[:1], 1.0))


def _start(lines: Sequence[str], options: ReadOptions) -> int | None:
    day = hour = ""
    for found in filter(None, map(_START.fullmatch, lines)):
        moment = re.sub(r"([.,]\d{9})\d+", r"\1", found["moment"])
        if re.fullmatch(r"1\d{9}(\.\d*)?", moment):
            return round(float(moment) * 1e6) * SECOND // 10**6
        if re.match(r"\d\d?:", moment):
            hour = moment
        elif kind(moment) == "time":
            day = moment
    cell = pl.Series([day if ":" in day else f"{day} {hour}"])
    orders: list[DateOrder] = ["dmy", "mdy"]
    if options.date_order:
        orders = [options.date_order]
    elif stated := re.search(r"date format (d|m)", " ".join(lines), re.IGNORECASE):
        orders = ["dmy" if stated[1] in "dD" else "mdy"]
    elif "." in day[:3]:
        orders = ["dmy"]
    readings = {dates.from_text(cell, order, options.timezone)[0] for order in orders} - {None}
    return readings.pop() if len(readings) == 1 else None
