"""Laying a corridor over the samples seen so far, and so over those to come."""

from typing import NamedTuple

import numpy as np

from foreshape.alerts import Band, Forecast
from foreshape.arrays import Floats
from foreshape.model import Model, Pattern
from foreshape.recognition.lanes import Lane
from foreshape_kernels.recognition import layout
from foreshape_kernels.recognition.rigid.fit import STIFFNESS, fit
from foreshape_kernels.recognition.rigid.remainder import remainder

MAX_POINTS = 256
"""A longer forecast is given in coarser steps, so that an alert stays small."""

_TIMINGS, _ON_TIME = np.linspace(-0.08, 0.08, 5), np.zeros(1)  # with tempos, and without


class Laid(NamedTuple):
    """A lane in the stream's own units, as (channels, stages)."""

    centre: Floats
    below: Floats
    above: Floats


def recent_stages(state: layout.State, step: int, count: int, skipped: int = 0) -> Floats:
    """The means of the last `count` stages as (channels, count), leaving out the `skipped` newest samples."""
    stop = state.clock["cursor"].item() - skipped
    first, ring = stop - count * step, state.tail
    samples = ring[first:stop] if first >= 0 else ring.take(np.arange(first, stop), axis=0, mode="wrap")
    return np.asarray(np.add.reduce(samples.reshape(count, step, -1), axis=1).T / step)


def lay(pattern: Pattern, lane: Lane, stages: Floats) -> Laid:
    """The lane at the level and gain that the automaton finds for its first stages."""
    return Laid(*_laid(pattern, lane, stages))


def _laid(pattern: Pattern, lane: Lane, stages: Floats) -> Floats:
    if pattern.fit == "absolute":
        return lane.rows[:STIFFNESS]
    laid = np.empty((STIFFNESS, *lane.centre.shape))
    if len(stages) != len(lane.centre) or stages.shape[1] > lane.stages:
        raise ValueError(f"stages of shape {stages.shape} do not fit a lane of {lane.centre.shape}")
    scaled, (least, most) = pattern.fit == "level-gain", pattern.gain
    fit(lane.rows, np.array(stages, float, order="C"), scaled, float(least), float(most), laid)
    return laid


def best_lane(pattern: Pattern, lanes: list[Lane], stages: Floats) -> Lane:
    """The lane whose first stages lie nearest to these, once it is laid over them."""

    def misfit(lane: Lane) -> float:
        with np.errstate(all="ignore"):
            centre, below, _ = (own[:, : stages.shape[1]] for own in lay(pattern, lane, stages))
            return float(np.nansum(((stages - centre) / below) ** 2))

    return min(lanes, key=misfit) if len(lanes) > 1 else lanes[0]


def forecast(model: Model, pattern: Pattern, lane: Lane, stages: Floats) -> Forecast | None:
    """The forecast of a warning. There is none where filters have changed the units."""
    if any(rule.kind != "none" for rule in model.filters):
        return None
    laid, (channels, seen) = _laid(pattern, lane, stages), stages.shape
    timings = _TIMINGS if len(pattern.tempos) > 1 else _ON_TIME
    widths = np.array(pattern.band or [1] * channels, float)
    rows = np.empty((channels, 3, max(lane.stages - lane.trail - seen, 0)))
    if not remainder(laid, seen, stages[:, -1].copy(), timings, float(pattern.trust), widths, rows):
        return None
    every = -(-rows.shape[2] // MAX_POINTS)
    if every > 1:
        firsts = np.arange(0, rows.shape[2], every)
        rows = np.add.reduceat(rows, firsts, axis=2) / np.diff(firsts, append=rows.shape[2])
    bands = (Band(mean=mean, low=low, high=high) for mean, low, high in rows.tolist())
    return Forecast(step=pattern.step * every, channels=dict(zip(model.channels, bands, strict=True)))
