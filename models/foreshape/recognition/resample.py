"""The samples that the automaton will see, for those who need them outside a recognizer."""

from collections.abc import Sequence
from typing import NamedTuple, TypedDict, Unpack, cast

import numpy as np
from numpy.typing import NDArray

from foreshape.errors import InputError
from foreshape.model import Filter, Model
from foreshape.recording import Recording
from foreshape_kernels.recognition import layout
from foreshape_kernels.recognition.layout import Doubles, Integers, Table
from foreshape_kernels.recognition.resample import LONGEST_HOLE, prepare_all

MAX_GRID_VALUES = 100_000_000
UNTIMED: Integers = np.zeros(0, np.int64)
_FILTERS = {
    "none": layout.NONE,
    "difference": layout.DIFFERENCE,
    "percentage": layout.PERCENTAGE,
    "log-difference": layout.LOG_DIFFERENCE,
    "recalibrate": layout.RECALIBRATE,
    "rate": layout.RATE,
}


class Timing(TypedDict, total=False):
    """A model's fields that say how ticks become samples. After `rest` empty cells, a silence is skipped."""

    period: float | None
    max_gap: int
    hold: float | None
    rest: int
    spacing: float | None
    hole: float | None


def timing_of(model: Model) -> Timing:
    return {
        "period": model.period,
        "max_gap": model.max_gap,
        "hold": model.hold,
        "rest": 3 * model.span + LONGEST_HOLE,
        "spacing": model.spacing,
        "hole": model.hole,
    }


class Samples(NamedTuple):
    """Samples (NaN where missing), and for each its first tick, its last, and the one that reveals it."""

    values: Doubles
    first: Integers
    last: Integers
    known: Integers


def in_order(times: Integers, last: int | None = None) -> NDArray[np.bool_]:
    """Which ticks come after all before them, and after `last`. The others are ignored."""
    return (
        times
        > np.maximum.accumulate(np.concatenate([[layout.NO_TIME if last is None else last], times]))[:-1]
    )


def samples_of(
    values: Doubles,
    times: Integers | None = None,
    *,
    filters: Sequence[Filter] = (),
    **timing: Unpack[Timing],
) -> Samples:
    """Order, grid, bridge and filter a whole recording of shape (ticks, channels)."""
    values, times = checked(values, times, values.shape[1])
    clock, channels = np.zeros(1, layout.CLOCK), np.zeros(values.shape[1], layout.CHANNEL)
    start(clock, channels, 0)
    rules = settings_table(timing), filter_table(filters, len(channels))
    pieces: list[tuple[Doubles, Integers]] = []
    at, size = 0, max(len(values), 1 << 16)
    while at < len(values) or not pieces:
        if len(pieces) * size * len(channels) > max(MAX_GRID_VALUES, 2 * values.size):
            raise InputError(f"that period makes over {MAX_GRID_VALUES:,} values; use a longer one")
        samples, ticks = np.empty((size, len(channels))), np.empty((size, 3), np.int64)
        at, count = prepare_all(*rules, clock, channels, values, times, at, samples, ticks)
        pieces.append((samples[:count], ticks[:count]))
    samples, ticks = map(np.concatenate, zip(*pieces, strict=True))
    return Samples(samples, *np.ascontiguousarray(ticks.T))


def samples_of_files(
    recording: Recording, *, filters: Sequence[Filter] = (), **timing: Unpack[Timing]
) -> Samples:
    """The same for each file of a recording, with a missing sample between one file and the next."""
    parts: list[Samples] = []
    for first, piece in recording.pieces():
        if parts:
            parts.append(Samples(np.full((1, len(piece.channels)), np.nan), *np.full((3, 1), first - 1)))
        own = samples_of(piece.values, piece.times, filters=filters, **timing)
        parts.append(Samples(own.values, *(first + ticks for ticks in own[1:])))
    return parts[0] if len(parts) == 1 else Samples(*map(np.concatenate, zip(*parts, strict=True)))


def prepare(
    values: Doubles,
    times: Integers | None = None,
    *,
    period: float | None = None,
    max_gap: int = 0,
    filters: Sequence[Filter] = (),
) -> tuple[Doubles, Integers]:
    """A recording's samples, and the tick on which each becomes known."""
    samples = samples_of(values, times, period=period, max_gap=max_gap, filters=filters)
    return samples.values, samples.known


def checked(values: Doubles, times: Integers | None, channels: int) -> tuple[Doubles, Integers]:
    """The arrays in the one form that the kernels take. They check no bounds themselves."""
    values = np.ascontiguousarray(values, np.float64)
    if values.shape[1:] != (channels,):
        raise InputError(f"expected ticks of {channels} channel(s), not an array of shape {values.shape}")
    if times is None:
        return values, UNTIMED
    times = np.ascontiguousarray(times, np.int64)
    if times.shape != values.shape[:1]:
        raise InputError(f"there are {times.size} times for {len(values)} ticks; give one time per tick")
    return values, times


def start(clock: Table, channels: Table, position: int) -> None:
    """Set zeroed tables to what they hold before the tick at `position`."""
    clock["position"] = clock["samples"] = position
    clock["time"] = clock["index_time"] = layout.NO_TIME
    channels["held"] = channels["previous"] = np.nan


def settings_table(timing: Timing) -> Table:
    table = np.zeros(1, layout.SETTINGS)
    table["max_gap"], table["rest"] = timing.get("max_gap", 0), timing.get("rest", 0)
    for name in ("period", "hold", "spacing", "hole"):
        table[name] = round(cast(float, timing.get(name) or 0) * 1e9)
    return table


def filter_table(filters: Sequence[Filter], channels: int) -> Table:
    if filters and len(filters) != channels:
        raise InputError(f"there are {len(filters)} filters for {channels} channels")
    return np.array(
        [(_FILTERS[f.kind], f.drop or f.per or 0) for f in filters or [Filter()] * channels], layout.FILTER
    )
