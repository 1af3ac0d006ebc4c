"""A grid on which a value holds until the next. A sample is the mean over its cell's time.

A cell closes when time passes its end, whether a tick shows that or the clock does. Either way the sample
and its alerts are the same: they are dated at the cell's end, and belong to the last tick before it.
"""

import numpy as np

from foreshape_kernels.jit import inlined
from foreshape_kernels.recognition import layout
from foreshape_kernels.recognition.filters import filtered, rate
from foreshape_kernels.recognition.layout import NO_TIME, Doubles, Record, Table

RATE_LASTS = 3
"""The usual steps after which a counter that says nothing is taken to stand still."""


@inlined
def close_cell(settings: Record, filters: Table, clock: Record, channels: Table, time: int) -> bool:
    """Make a sample of the open cell, if `time` lies beyond it and the stream is not at rest."""
    if clock.time == NO_TIME or clock.grid_cell >= time // settings.period:
        return False
    empty = clock.grid_cell - clock.time // settings.period
    if empty > settings.rest:  # no pattern is that long, so the rest of the silence is skipped
        return False
    end = (clock.grid_cell + 1) * settings.period
    for c in range(len(channels)):
        channel = channels[c]
        _add(settings, filters[c], channel, max(clock.time, end - settings.period), end)
        mean = channel.grid_sum / channel.grid_count
        channel.grid_sum, channel.grid_count = 0.0, 0
        channel.sample = filtered(filters[c], channel, mean)
    if empty:
        clock.first_tick = clock.last_tick
    clock.index, clock.index_time, clock.grid_cell = clock.position - 1, end, clock.grid_cell + 1
    return True


@inlined
def take_tick(
    settings: Record, filters: Table, clock: Record, channels: Table, values: Doubles, at: int, time: int
) -> None:
    """Where the clock had run ahead of the tick, the grid goes back to it."""
    cell = time // settings.period
    for c in range(len(channels)):
        channel, value = channels[c], values[at, c]
        _add(settings, filters[c], channel, max(clock.time, cell * settings.period), time)
        if filters[c].kind == layout.RATE:
            value = rate(filters[c], channel, value, time, clock.position - clock.ignored)
        if np.isfinite(value):
            channel.held, channel.missing = value, time
    if clock.time == NO_TIME or clock.time // settings.period != cell or clock.grid_cell != cell:
        clock.first_tick = clock.position
    clock.last_tick, clock.time, clock.grid_cell = clock.position, time, cell
    clock.position += 1


@inlined
def _add(settings: Record, rule: Record, channel: Record, start: int, stop: int) -> None:
    """Count the held value from `start` to `stop`, as far as it lasts."""
    age = start - channel.missing
    lasting = min(stop - start, settings.hold - age)
    if lasting > 0 and channel.held == channel.held:
        moving = lasting
        if rule.kind == layout.RATE and rule.size > 0:
            moving = max(min(lasting, int(RATE_LASTS * rule.size * 1e9) - age), 0)
        channel.grid_sum += channel.held * moving
        channel.grid_count += lasting
