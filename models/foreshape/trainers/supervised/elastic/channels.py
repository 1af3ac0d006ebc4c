"""Choosing a pattern's derived channels: offer many, and keep those that a small forest uses."""

from itertools import pairwise

import numpy as np

from foreshape.arrays import Floats
from foreshape.model.elastic import Derived, Unit
from foreshape.recognition.elastic.stages import measured
from foreshape.trainers.supervised.elastic.excerpt import Excerpt
from foreshape.trainers.supervised.elastic.tuning import TUNING

_HIGHEST = 0.49  # cycles per sample
_POINTS = 2000  # of each mark, for its size


def units_of(excerpt: Excerpt) -> list[Unit]:
    """Each channel from its median, in units of a typical mark with its surroundings."""
    scaled, (level, size) = excerpt.data.scaled[excerpt.source], excerpt.data.units
    start, length, _ = excerpt.marks
    places = (start[:, None] + length[:, None] * np.linspace(-0.25, 1.25, _POINTS))[:: -(-len(start) // 200)]
    sizes = np.median(
        [np.nanstd(scaled[own.astype(int).clip(0, len(scaled) - 1)], axis=0) for own in places], axis=0
    )
    origins = level + size * np.nanmedian(scaled, axis=0)
    scales = 1 / (size * np.where(sizes > 1e-6, sizes, 1))
    return [Unit(channel=c, origin=origins[c], scale=scales[c]) for c in range(len(level))]


def offered(excerpt: Excerpt, units: list[Unit]) -> list[Derived]:
    """Each channel's mean and band energies, the energies of all together, and novelty."""
    channels = [unit.channel for unit in units]
    lowest = min(1 / (TUNING.slowest * excerpt.step), _HIGHEST / 8)
    count = min(
        max(3, 3 * TUNING.most_bands // (len(channels) + 2)), int(np.ceil(np.log2(_HIGHEST / lowest)))
    )
    edges = [float(f"{edge:.3g}") for edge in np.geomspace(lowest, _HIGHEST, count + 1)]
    groups = [[c] for c in channels] + [channels] * (1 < len(channels) <= TUNING.most_channels)
    energies = [
        Derived(kind="energy", channels=group, band=band, floor=1.0)
        for band in pairwise(edges)
        for group in groups
    ]
    means = measured(units, energies, excerpt.values, excerpt.step)
    marked = means[excerpt.inside((np.arange(len(means)) + 0.5) * excerpt.step)]
    marked = marked[~np.isnan(marked).any(axis=1)]
    usual = (
        np.minimum(marked, np.quantile(marked, 0.99, axis=0)).mean(axis=0)
        if len(marked)
        else np.ones(len(energies))
    )
    floors = np.maximum(TUNING.quietest**2 * usual, 1e-12)
    return [
        *(Derived(kind="mean", channels=[c]) for c in channels),
        *(
            own.model_copy(update={"floor": float(f"{floor:.3g}")})
            for own, floor in zip(energies, floors, strict=True)
        ),
        Derived(kind="novelty"),
    ]


def telling(derived: list[Derived], importance: Floats) -> list[Derived]:
    """The derived channels that matter, and the mean of every channel that they read."""
    by_channel: dict[int, float] = {}
    for own, weight in zip(derived, importance, strict=True):
        if len(own.channels) == 1:
            by_channel[own.channels[0]] = by_channel.get(own.channels[0], 0) + weight
    ranked = sorted(by_channel, key=lambda c: -by_channel[c])[: TUNING.most_channels]
    kept = {c for c in ranked if by_channel[c] >= TUNING.channel_share * by_channel[ranked[0]]}
    means = [own for own in derived if own.kind == "mean" and own.channels[0] in kept]
    others = []
    for at in np.argsort(-importance, kind="stable"):
        own, channels = derived[at], [c for c in derived[at].channels if c in kept]
        readable = len(channels) >= min(len(own.channels), 2)
        if own.kind != "mean" and readable and importance[at] >= TUNING.derived_share * importance.max():
            others.append((at, own.model_copy(update={"channels": channels})))
    return means + [
        own for _, own in sorted(others[: TUNING.most_derived - len(means)], key=lambda pair: pair[0])
    ]
