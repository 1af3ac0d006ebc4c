"""Laying a corridor over the samples seen so far, and so over those to come."""

from typing import NamedTuple

import numpy as np

from foreshape.alerts import Band, Forecast
from foreshape.model import Model, Pattern
from foreshape.model.corridor import Floats
from foreshape.recognition.lanes import Lane
from foreshape_kernels.recognition import layout

MAX_POINTS = 256
"""A longer forecast is given in coarser steps, so that an alert stays small."""

_MEMORY = 0.25  # the share of a lane over which the latest deviation from it dies down by 1/e
_TIMINGS = np.linspace(-0.08, 0.08, 5)


class Laid(NamedTuple):
    """A lane in the stream's own units, as (channels, stages)."""

    centre: Floats
    below: Floats
    above: Floats


def recent_stages(state: layout.State, step: int, count: int, skipped: int = 0) -> Floats:
    """The means of the last `count` stages as (channels, count), leaving out the `skipped` newest samples."""
    stop = int(state.clock["cursor"][0]) - skipped
    samples = state.tail.take(np.arange(stop - count * step, stop), axis=0, mode="wrap")
    return np.asarray(samples.reshape(count, step, -1).sum(axis=1).T / step)


def lay(pattern: Pattern, lane: Lane, stages: Floats) -> Laid:
    """The lane at the level and gain that the automaton finds for its first stages."""
    if pattern.fit == "absolute":
        return Laid(lane.centre, *lane.sides)
    seen = stages.shape[1]
    k = np.where(np.isfinite(stages), lane.stiffness[:, :seen], 0)
    k /= np.maximum(k.sum(axis=1, keepdims=True), 1e-300)
    x = np.where(k > 0, stages, 0)
    level = (k * x).sum(axis=1, keepdims=True)
    shape = lane.centre - (k * lane.centre[:, :seen]).sum(axis=1, keepdims=True)
    gain = np.ones_like(level)
    if pattern.fit == "level-gain":
        x -= level
        spread, shared = (k * x * x).sum(axis=1), (k * x * shape[:, :seen]).sum(axis=1)
        gain[:, 0] = np.divide(spread, shared, out=np.ones_like(spread), where=shared > 0).clip(*pattern.gain)
    return Laid(level + gain * shape, gain * lane.sides[0], gain * lane.sides[1])


def remainder(pattern: Pattern, lane: Lane, stages: Floats) -> Laid:
    """The stages still to come. They start from the latest deviation, which then dies down.

    Where the pattern has tempos, the rest may come a little sooner or later. The forecast is the mean
    over those timings, and the band is wider where they disagree.
    """
    seen = stages.shape[1]
    centre, below, above = lay(pattern, lane, stages)
    rest = np.arange(seen, lane.stages - lane.trail)
    places = rest + np.outer(_TIMINGS if len(pattern.tempos) > 1 else [0], rest - seen / 2)
    timed = np.array([np.interp(places, np.arange(lane.stages), row) for row in centre])
    deviation = stages[:, -1:] - centre[:, seen - 1 : seen]
    lasting = np.where(np.isfinite(deviation), deviation, 0) * np.exp(
        (seen - 1 - rest) / (_MEMORY * lane.stages)
    )
    width, doubt = np.array(pattern.band or [1.0])[:, None], timed.std(axis=1)
    mean = timed.mean(axis=1) + lasting
    if pattern.trust < 1:
        mean += (1 - pattern.trust) * (stages[:, -1:] - mean)
    return Laid(mean, width * np.hypot(below[:, rest], doubt), width * np.hypot(above[:, rest], doubt))


def forecast(model: Model, pattern: Pattern, lane: Lane, stages: Floats) -> Forecast | None:
    """The forecast of a warning. There is none where filters have changed the units."""
    if any(rule.kind != "none" for rule in model.filters):
        return None
    with np.errstate(all="ignore"):
        mean, below, above = remainder(pattern, lane, stages)
        rows = np.stack([mean, mean - below, mean + above], axis=1)
    if not np.isfinite(rows).all():
        return None
    every = -(-rows.shape[2] // MAX_POINTS)
    if every > 1:
        firsts = np.arange(0, rows.shape[2], every)
        rows = np.add.reduceat(rows, firsts, axis=2) / np.diff(firsts, append=rows.shape[2])
    bands = (Band(mean=mean, low=low, high=high) for mean, low, high in rows.tolist())
    return Forecast(step=pattern.step * every, channels=dict(zip(model.channels, bands, strict=True)))
