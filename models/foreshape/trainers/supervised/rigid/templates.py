"""A label's examples at one length: lined up, grouped, and averaged.

Arrays of examples are (examples, stages, channels), in the training set's scaled units.
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy.cluster.hierarchy import fcluster, linkage

from foreshape.arrays import Floats
from foreshape.model.pattern import Fit
from foreshape.trainers.supervised.rigid.framing import Frame, normalised
from foreshape.trainers.supervised.rigid.tuning import TUNING
from foreshape.trainers.supervised.settings import Settings
from foreshape.trainers.supervised.training_set import Integers, Marks, TrainingSet, evenly

Bounds = tuple[float, float]

_SHIFTS = np.linspace(-0.12, 0.12, 25)  # how imprecise a mark may be, as a share of its length


@dataclass(frozen=True, eq=False)
class Templates:
    """Examples in groups, each brought to its group's level and gain as far as the fit allows."""

    fit: Fit
    examples: Floats
    augmented: Floats  # the same, as the automaton meets them: a little out of phase and tempo
    group: Integers
    centres: Floats
    gains: Bounds
    bounds: Bounds | None  # on the gain that is really fitted; None where the level is not

    def deviations(self, group: int) -> Floats:
        return np.asarray(self.augmented[self.group == group] - self.centres[group])

    @cached_property
    def spreads(self) -> Floats:
        """Per group, how far examples stray. Few examples say little, so groups and stages pool theirs."""
        sizes = self.centres.var(axis=1, keepdims=True) + 0.05
        if self.fit != "level-gain":
            sizes[:] = sizes.mean(axis=0)
        relative = (self.augmented - self.centres[self.group]) ** 2 / sizes[self.group]
        by_stage = np.minimum(relative, np.quantile(relative, 0.95, axis=0)).mean(axis=0)
        pooled = np.median(by_stage, axis=0) + 0.02 + 0.1 / len(relative)
        return np.asarray(np.sqrt((by_stage + pooled) * sizes))

    def held_out(self, stages: int) -> Floats:
        """Each example's penalty over the first `stages`, against corridors made without it."""
        counts, penalties = np.bincount(self.group), []
        for group, (centre, spread) in enumerate(zip(self.centres, self.spreads, strict=True)):
            own, k = self.group == group, spread[:stages] ** -2
            without = centre + own[:, None, None] * (centre - self.examples) / max(counts[group] - 1, 1)
            fitted = _brought(self.augmented[:, :stages], without[:, :stages], k, self.bounds)
            penalty = (k * (fitted - without[:, :stages]) ** 2).mean(axis=(1, 2))
            penalties.append(np.where(own & (counts[group] == 1 < len(own)), np.inf, penalty))
        return np.asarray(np.min(penalties, axis=0))

    def flat(self, stages: int) -> Floats:
        """Per group and channel, what it adds to the penalty if it does nothing, at its best level."""
        k, centres = self.spreads[:, :stages] ** -2, self.centres[:, :stages]
        level = (k * centres).sum(axis=1, keepdims=True) / k.sum(axis=1, keepdims=True)
        return np.asarray((k * (centres - level) ** 2).mean(axis=1) / centres.shape[2])

    def abandoned(self) -> Floats:
        """Per group, the penalty of its centre if that stops halfway, staying there or falling back."""
        half, penalties = self.centres.shape[1] // 2, []
        for centre, spread in zip(self.centres, self.spreads, strict=True):
            stopped = np.array([centre, centre])
            stopped[:, half:] = centre[[half, 0], None]
            errors = (_brought(stopped, centre[None], spread**-2, self.bounds) - centre) / spread
            penalties.append((errors**2).mean(axis=(1, 2)).min())
        return np.array(penalties)


def lined_up(data: TrainingSet, marks: Marks, frame: Frame) -> Marks:
    """The marks, each moved to where it agrees best with the others. On the whole they stay put."""
    if len(marks.start) < 3 or not data.context:
        return marks

    def shapes(start: Floats, length: Floats) -> Floats:
        return normalised(data.means(frame.borders(start, length)))

    start, some = marks.start, evenly(len(marks.start), TUNING.examples)
    for _ in range(2):
        others = shapes(start[some], marks.length[some])
        centres = normalised(_means(others, _groups(others, min(4, len(others) // 4))))
        moved = (shapes(marks.start + shift * marks.length, marks.length) for shift in _SHIFTS)
        agreement = np.array([np.einsum("esc,gsc->eg", each, centres).max(axis=1) for each in moved])
        misfit = (1.02 - agreement / centres[0].size) * (1 + 4 * np.abs(_SHIFTS))[:, None]
        shift = _SHIFTS[misfit.argmin(axis=0)]
        start = marks.start + (shift - np.median(shift)) * marks.length
    return marks._replace(start=start)


def templates_of(
    data: TrainingSet, marks: Marks, frame: Frame, fit: Fit, count: int, settings: Settings
) -> Templates:
    """Put the examples into at most `count` groups."""
    start, length, _ = marks.where(evenly(len(marks.start), TUNING.examples))
    tempo, phase = np.random.default_rng(settings.seed).uniform(-1, 1, (2, len(start)))
    examples = data.means(frame.borders(start, length))
    augmented = data.means(
        frame.borders(start + length * (phase / frame.inner - 0.04 * tempo) / 2, length * (1 + 0.04 * tempo))
    )
    centred = examples - examples.mean(axis=1, keepdims=True)
    group = _groups({"absolute": examples, "level": centred, "level-gain": normalised(examples)}[fit], count)
    even, centres = np.ones((frame.stages, 1)), _means(examples, group)
    gains = settings.gain or _gains(examples, centres[group])
    bounds = {"absolute": None, "level": (1.0, 1.0), "level-gain": gains}[fit]
    fitted = _brought(examples, centres[group], even, bounds)
    centres = _means(fitted, group)
    return Templates(
        fit, fitted, _brought(augmented, centres[group], even, bounds), group, centres, gains, bounds
    )


def _gains(examples: Floats, centres: Floats) -> Bounds:
    """The gains seen in the channel whose examples agree best, and more the fewer were seen."""
    shapes = normalised(examples)
    telling = (shapes.mean(axis=0) ** 2).mean(axis=0).argmax()
    x, r = (
        own[:, :, telling] - own[:, :, telling].mean(axis=1, keepdims=True) for own in (examples, centres)
    )
    seen = 1 / np.clip(((x * r).sum(axis=1) + 1e-6) / ((x * x).sum(axis=1) + 1e-6), 0.05, 20)
    (low, high), room = np.quantile(seen, [0.02, 0.98]), 1.4 + 1.6 / np.sqrt(len(examples))
    return round(float(min(low, 1) / room), 3), round(float(max(high, 1) * room), 3)


def _brought(x: Floats, target: Floats, k: Floats, bounds: Bounds | None) -> Floats:
    """`x` at the level, and the gain within `bounds`, nearest to `target` under the weights `k`."""
    if bounds is None:
        return x
    k = k / k.sum(axis=0)
    x, level = x - (k * x).sum(axis=1, keepdims=True), (k * target).sum(axis=1, keepdims=True)
    shared, spread = ((k * x * other).sum(axis=1, keepdims=True) for other in (target - level, x))
    return np.asarray(np.clip((shared + 1e-6) / (spread + 1e-6), 1 / bounds[1], 1 / bounds[0]) * x + level)


def _groups(examples: Floats, count: int) -> Integers:
    """Ward's clustering: the objective of k-means, with no luck in it."""
    if count < 2 or len(examples) < 2:
        return np.zeros(len(examples), np.int64)
    tree = linkage(examples.reshape(len(examples), -1), "ward")
    return np.asarray(fcluster(tree, count, "maxclust") - 1, np.int64)


def _means(examples: Floats, group: Integers) -> Floats:
    return np.array([examples[group == own].mean(axis=0) for own in range(group.max() + 1)])
