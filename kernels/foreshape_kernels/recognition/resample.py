"""From ticks to samples: order, grid, bridging and filters.

Live recognition and the trainers both go through `next_sample`, so they see the same numbers.
"""

import numpy as np

from foreshape_kernels.jit import compiled_as_written, inlined
from foreshape_kernels.recognition import hold, layout
from foreshape_kernels.recognition.filters import bridged, filtered, rate
from foreshape_kernels.recognition.layout import NO_TIME, Doubles, Integers, Record, Table
from foreshape_kernels.tables import as_table

LONGEST_HOLE = 256
"""With `max_gap`, the samples that stand for any longer hole in a grid, so no clock reading costs more."""
HOLE_STEPS = 4
"""A hole is also this many times as long as the step before it."""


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

    A tick that closes cells of the grid is taken only after each has become a sample. Where values hold,
    a row of infinities is no tick: it only says that its time has come.
    """
    time = times[at] if len(times) else NO_TIME
    holding = settings.hold > 0 and time != NO_TIME
    passing = holding and values[at, 0] == np.inf
    if time != NO_TIME and time <= clock.time and not passing:
        clock.position += 1
        clock.ignored += 1
        return at + 1, False
    if holding:
        if hold.close_cell(settings, filters, clock, channels, time):
            return at, True
        if not passing:
            hold.take_tick(settings, filters, clock, channels, values, at, time)
        return at + 1, False
    clock.index, clock.index_time = clock.position, time
    piece = False
    if settings.spacing > 0 and time != NO_TIME:
        if clock.time != NO_TIME and _is_hole(settings, clock, channels, time - clock.time):
            return at, True
        piece = _is_piece(settings, channels, values, at, time)
    gridded = settings.period > 0 and time != NO_TIME
    if gridded and _close_cell(settings, clock, time // settings.period):
        for c in range(len(channels)):
            channel = channels[c]
            mean = channel.grid_sum / channel.grid_count
            channel.grid_sum, channel.grid_count = 0.0, 0
            channel.sample = filtered(filters[c], channel, bridged(channel, mean, settings.max_gap))
        return at, True
    for c in range(len(channels)):
        channel, value = channels[c], values[at, c]
        if filters[c].kind == layout.RATE:
            value = rate(filters[c], channel, value, time, clock.position - clock.ignored)
        if piece:
            if value == value:
                channel.held, channel.missing = value, -1
        elif not gridded:
            channel.sample = filtered(filters[c], channel, bridged(channel, value, settings.max_gap))
        elif value == value:
            channel.grid_sum += value
            channel.grid_count += 1
    if not gridded or clock.time == NO_TIME or clock.time // settings.period != clock.grid_cell:
        clock.first_tick = clock.position
    clock.last_tick = clock.position
    clock.time = max(clock.time, time)
    clock.position += 1
    return at + 1, not (gridded or piece)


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
def _is_hole(settings: Record, clock: Record, channels: Table, step: int) -> bool:
    """Whether a missing sample must come before this tick. A stream that is slow throughout has no holes."""
    before, clock.grid_cell = clock.grid_cell, step
    if step <= settings.hole or step // HOLE_STEPS <= before:
        return False
    for c in range(len(channels)):
        channels[c].sample = channels[c].held = channels[c].previous = np.nan
    clock.first_tick = clock.last_tick
    return True


@inlined
def _is_piece(settings: Record, channels: Table, values: Doubles, at: int, time: int) -> bool:
    """Whether a tick lacks channels and comes before the next sample is due, so that it only joins that."""
    due, whole = channels[0].grid_count, True
    for c in range(len(channels)):
        whole &= values[at, c] == values[at, c]
    if not whole and due != 0 and time < due - settings.spacing // 4:
        return True
    in_step = not whole and due != 0 and time < due + settings.spacing // 2
    channels[0].grid_count = (due if in_step else time) + settings.spacing
    return False


@compiled_as_written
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
        at, ready = next_sample(settings[0], as_table(filters), now, as_table(channels), values, times, at)
        if ready:
            for c in range(len(channels)):
                samples[count, c] = channels[c].sample
            ticks[count, 0], ticks[count, 1], ticks[count, 2] = now.first_tick, now.last_tick, now.index
            count += 1
    return at, count
