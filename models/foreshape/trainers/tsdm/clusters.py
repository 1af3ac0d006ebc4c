"""One or several temporal pattern clusters over a range of dimensions (section 6.2)."""

import math
from typing import NamedTuple

import numpy as np

from foreshape.arrays import Floats, Mask, Rows
from foreshape.trainers.events import Ball, Dataset
from foreshape.trainers.events.dataset import MIN_TRAINING_ROWS
from foreshape.trainers.tsdm.search import search
from foreshape.trainers.tsdm.settings import Settings


class Clusters(NamedTuple):
    """The balls, and an estimate of the nanoseconds that finding them took."""

    balls: list[Ball]
    work: int


def find_clusters(dataset: Dataset, rows: Rows, settings: Settings, rng: np.random.Generator) -> Clusters:
    """Search, take the ball's points away, and search again for as long as the balls are accepted.

    The paper's search stays with a dimension until a ball is refused. The guided one tries every
    dimension for each ball, so that a poor ball in few dimensions cannot spoil what more would part.
    """
    balls: list[Ball] = []
    work = 0
    if len(rows) < MIN_TRAINING_ROWS:
        return Clusters(balls, work)
    origin, scale = _scaling(dataset.points[rows], len(dataset.embedding.channels))
    points = ((dataset.points[rows] - origin) / scale).T
    eventness = -dataset.eventness[rows] if settings.low else dataset.eventness[rows]
    lags = np.array([lag for _, lag in dataset.embedding.coordinates])
    reaches = [dims * settings.delay for dims in settings.dims] if settings.lags is None else [np.inf]
    spaces = [used for reach in reaches if (used := (lags < reach) & (scale < np.inf)).any()]
    covered = np.zeros(len(rows), bool)
    while spaces and len(balls) < settings.most_clusters and np.ptp(left := eventness[~covered]) > 0:
        choices = []
        for used in spaces if settings.search == "guided" else spaces[:1]:
            found = search(np.ascontiguousarray(points[used][:, ~covered]), left, settings, rng)
            if found is None:
                continue
            work += found.work
            joined = covered.copy()
            joined[~covered] = found.inside
            price = math.log(len(left)) + used.sum()  # what a search gains from noise alone
            surplus = _evidence(left, found.inside, dataset.binary) - price
            if not balls or (surplus > 0 and _improves(eventness, covered, joined, dataset.binary, settings)):
                choices.append((surplus, found, used, joined))
        if not choices:
            spaces = [] if settings.search == "guided" else spaces[1:]
            continue
        _, found, used, covered = max(choices, key=lambda choice: choice[0])
        centre, reach = origin[used] + found.centre * scale[used], found.radius * scale[used]
        balls.append(_ball(centre, reach, used, len(used), settings.metric))
    return Clusters(balls, work)


def find_sets(
    dataset: Dataset, start: int, stop: int, settings: Settings, rng: np.random.Generator
) -> Clusters:
    """One search for each dimension, on all the rows that it has a point for (section 8.1)."""
    balls, work, every = [], 0, dataset.embedding
    for dims in settings.dims:
        alone = settings.model_copy(update={"dims": (dims,)})
        part = dataset.excerpt(start, stop, alone.embedding(every.channels), training=stop - start)
        found = find_clusters(part, part.training, alone, rng)
        places = [every.coordinates.index(own) for own in part.embedding.coordinates]
        balls += [_ball(own.centre, own.reach, places, len(every.coordinates), own.p) for own in found.balls]
        work += found.work
    return Clusters(balls, work)


def _ball(centre: Floats, reach: Floats, used: Mask | list[int], coordinates: int, metric: float) -> Ball:
    """Over all coordinates, of which it drops those that are not used."""
    ball = Ball(np.zeros(coordinates), np.full(coordinates, np.inf), metric)
    ball.centre[used], ball.reach[used] = centre, reach
    return ball


def _scaling(points: Floats, channels: int) -> tuple[Floats, Floats]:
    """Eq. 7.4 for each coordinate's channel, but over all bar its outer hundredths, so that a spike
    does not flatten the rest. A constant channel has an infinite scale.
    """
    lags = points.shape[1] // channels
    ordered = np.sort(points.reshape(-1, channels, lags).transpose(1, 0, 2).reshape(channels, -1), axis=1)
    trim = ordered.shape[1] // 100
    whole, usual = ordered[:, -1] - ordered[:, 0], ordered[:, -1 - trim] - ordered[:, trim]
    scale = np.where(usual > 0, np.maximum(usual, whole / 1e4), whole)  # 1e4 ** 64 is still a float
    scale[whole <= 1e-13 * np.abs(ordered[:, 0])] = np.inf
    return np.repeat(ordered[:, trim], lags), np.repeat(scale, lags)


def _evidence(eventness: Floats, inside: Mask, binary: bool) -> float:
    """The log likelihood that a higher mean inside the ball gains over one mean for all."""
    eventness = eventness / np.ptp(eventness)  # so that no variance underflows
    parts = eventness[inside], eventness[~inside]
    if binary:
        gain = _entropy(eventness) - sum(map(_entropy, parts))
    else:
        left = sum(len(part) * part.var() for part in parts) / (len(eventness) * eventness.var())
        gain = -len(eventness) / 2 * math.log(max(left, 1e-12))
    return math.copysign(gain, parts[0].mean() - parts[1].mean())


def _entropy(flags: Floats) -> float:
    return -sum(count * math.log(count / len(flags)) for count in (flags.sum(), (1 - flags).sum()) if count)


def _improves(eventness: Floats, before: Mask, after: Mask, binary: bool, settings: Settings) -> bool:
    """A ball must improve the whole collection: its accuracy where events are counted (eq. 7.1)."""
    if settings.counts_events:
        return bool(eventness[after & ~before].mean() > 0.5)
    return _evidence(eventness, after, binary) > _evidence(eventness, before, binary)
