"""From ticks to samples: order, grid, bridging and filters.

Live recognition and the trainers both go through `next_sample`, so they see the same numbers.
"""

import numpy as np

from foreshape_kernels.jit import compiled_bare, inlined
from foreshape_kernels.recognition import layout
from foreshape_kernels.recognition.layout import NO_TIME, Doubles, Integers, Record, Table

LONGEST_HOLE = 256
"""Missing samples that stand for any longer hole in a grid, so that no clock reading costs more."""
_ROUNDING = 1e-15  # a drop of exactly the stated size counts


@inlined
def next_sample(
    settings: Record,
    filters: Table,
    clock: Record,
    channels: Table,
    values: Doubles,
    times: Integers,
    at: int,
) -> tuple[int, bool]:
    """Work on tick `at`. Returns the tick to work on next, and whether `channels` has a new sample.

    A tick that closes cells of the grid is taken only after each has become a sample.
    """
    time = times[at] if len(times) else NO_TIME
    if time != NO_TIME and time <= clock.time:
        clock.position += 1
        clock.ignored += 1
        return at + 1, False
    clock.index, clock.index_time = clock.position, time
    gridded = settings.period > 0 and time != NO_TIME
    if gridded and _close_cell(settings, clock, time // settings.period):
        for c in range(len(channels)):
            channel = channels[c]
            mean = channel.grid_sum / channel.grid_count
            channel.grid_sum, channel.grid_count = 0.0, 0
            channel.sample = _filter(filters[c], channel, _bridge(channel, mean, settings.max_gap))
        return at, True
    for c in range(len(channels)):
        channel, value = channels[c], values[at, c]
        if filters[c].kind == layout.RATE:
            value = _rate(filters[c], channel, value, time, clock.position - clock.ignored)
        if not gridded:
            channel.sample = _filter(filters[c], channel, _bridge(channel, value, settings.max_gap))
        elif value == value:
            channel.grid_sum += value
            channel.grid_count += 1
    if not gridded or clock.time == NO_TIME or clock.time // settings.period != clock.grid_cell:
        clock.first_tick = clock.position
    clock.last_tick = clock.position
    clock.time = max(clock.time, time)
    clock.position += 1
    return at + 1, not gridded


@inlined
def _close_cell(settings: Record, clock: Record, cell: int) -> bool:
    """Move the grid one cell towards `cell`, if it is not there."""
    if clock.time == NO_TIME:
        clock.grid_cell = cell
    if clock.grid_cell == cell:
        return False
    if clock.grid_cell != clock.time // settings.period:  # an empty cell belongs to the tick before it
        clock.first_tick = clock.last_tick
    clock.grid_cell = max(clock.grid_cell + 1, cell - settings.max_gap - LONGEST_HOLE)
    return True


@inlined
def _bridge(channel: Record, value: float, max_gap: int) -> float:
    if np.isfinite(value):
        channel.held, channel.missing = value, 0
        return value
    channel.missing += 1
    return np.float64(channel.held if channel.missing <= max_gap else np.nan)


@inlined
def _rate(rule: Record, channel: Record, value: float, time: int, count: int) -> float:
    """A counter's rise since its last reading, spread over the time or else the ticks that have passed."""
    if value != value:
        return value
    timed = rule.size > 0 and time != NO_TIME
    now = np.float64(time if timed else count)
    rate = (value - channel.previous) / (now - channel.zero) * (rule.size * 1e9 if timed else 1.0)
    channel.previous, channel.zero = value, now
    return np.float64(rate if 0 <= rate < np.inf else np.nan)


@inlined
def _filter(rule: Record, channel: Record, value: float) -> float:
    if rule.kind == layout.NONE or rule.kind == layout.RATE:
        return value
    previous, channel.previous = channel.previous, value
    if rule.kind == layout.DIFFERENCE:
        value -= previous
    elif rule.kind == layout.PERCENTAGE:
        value = 100 * (value - previous) / previous
    elif rule.kind == layout.LOG_DIFFERENCE:
        value = np.log(value) - np.log(previous)
    else:
        if previous - value >= rule.size - _ROUNDING * abs(previous):
            channel.zero = value
        value -= channel.zero
    return value if np.isfinite(value) else np.nan


@compiled_bare
def prepare_all(
    settings: Table,
    filters: Table,
    clock: Table,
    channels: Table,
    values: Doubles,
    times: Integers,
    at: int,
    samples: Doubles,
    ticks: Integers,
) -> tuple[int, int]:
    """Fill `samples`, and `ticks` with the first, last and revealing tick of each, from tick `at` on.

    Returns the tick to go on from and the number of samples.
    """
    count, now = 0, clock[0]
    while at < len(values) and count < len(samples):
        at, ready = next_sample(settings[0], filters, now, channels, values, times, at)
        if ready:
            for c in range(len(channels)):
                samples[count, c] = channels[c].sample
            ticks[count, 0], ticks[count, 1], ticks[count, 2] = now.first_tick, now.last_tick, now.index
            count += 1
    return at, count
