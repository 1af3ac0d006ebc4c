"""A label's examples at one length: lined up, grouped, and averaged into corridors.

Arrays of examples are (examples, stages, channels), in the lesson's scaled units.
"""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from foreshape.model.corridor import Floats
from foreshape.model.pattern import Fit
from foreshape.trainers.examples.lesson import Integers, Lesson, Marks
from foreshape.trainers.examples.knobs import K

MAX_EXAMPLES = 300
_MARGIN_WEIGHT = K("mw", 0.5)
_SHIFTS = np.linspace(-0.12, 0.12, 25)  # how imprecise a mark may be, as a share of its length


class Frame(NamedTuple):
    """How an occurrence is cut into stages: before it, within it and after it."""

    lead: int
    inner: int
    trail: int

    def borders(self, start: Floats, length: Floats) -> Floats:
        return (
            start[:, None] + length[:, None] * np.arange(-self.lead, self.inner + self.trail + 1) / self.inner
        )

    @property
    def weights(self) -> Floats:
        return np.repeat([_MARGIN_WEIGHT, 1, _MARGIN_WEIGHT], self)[:, None]


@dataclass(frozen=True, eq=False)
class Outline:
    """Examples in groups, each brought to its group's level and gain as far as the fit allows."""

    fit: Fit
    frame: Frame
    examples: Floats
    shaken: Floats  # the same, as the automaton meets them: a little out of phase and tempo
    group: Integers
    centres: Floats
    gains: tuple[float, float]

    def deviations(self, group: int) -> Floats:
        return self.shaken[self.group == group] - self.centres[group]

    @property
    def spreads(self) -> Floats:
        """Per group, how far examples stray. Few examples say little, so groups and stages pool theirs."""
        weights = self.frame.weights
        sizes = np.array([_variance(centre, weights) + 0.05 for centre in self.centres])
        if self.fit != "level-gain":
            sizes = sizes.mean(axis=0) + 0 * sizes
        relative = (self.shaken - self.centres[self.group]) ** 2 / sizes[self.group][:, None]
        by_stage = np.minimum(relative, np.quantile(relative, 0.95, axis=0)).mean(axis=0)
        pooled = np.median(by_stage, axis=0) * K("pool", 1.0) + K("floor", 0.02) + 0.1 / len(relative)
        return np.sqrt((by_stage + pooled) * sizes[:, None])

    def held_out(self, stages: int) -> Floats:
        """Each example's penalty over the first `stages`, against corridors made without it."""
        counts, weights = np.bincount(self.group), self.frame.weights[:stages]
        penalties = []
        for group, (centre, spread) in enumerate(zip(self.centres, self.spreads, strict=True)):
            own = (self.group == group)[:, None, None]
            without = centre + own * (centre - self.examples) / max(counts[group] - 1, 1)
            k = weights / spread[:stages] ** 2
            fitted, _ = brought(self.shaken[:, :stages], without[:, :stages], k, self.fit)
            penalty = (k * (fitted - without[:, :stages]) ** 2).mean(axis=2).sum(axis=1) / weights.sum()
            penalties.append(np.where(own[:, 0, 0] & (counts[group] == 1 < len(self.group)), np.inf, penalty))
        return np.asarray(np.min(penalties, axis=0))

    def flat(self) -> float:
        """The penalty of a stream that does nothing, at the level that suits it best."""
        k = self.frame.weights / self.spreads**2
        level = (k * self.centres).sum(axis=1, keepdims=True) / k.sum(axis=1, keepdims=True)
        return float(
            ((k * (self.centres - level) ** 2).mean(axis=2).sum(axis=1) / self.frame.weights.sum()).min()
        )


def brought(x: Floats, target: Floats, k: Floats, fit: Fit) -> tuple[Floats, Floats]:
    """`x` at the level and gain that bring it nearest `target` under the weights `k`, and the factor."""
    if fit == "absolute":
        return x + 0 * target, np.ones(1)
    k = k / k.sum(axis=-2, keepdims=True)
    x, level = x - (k * x).sum(axis=-2, keepdims=True), (k * target).sum(axis=-2, keepdims=True)
    if fit == "level":
        return x + level, np.ones(1)
    shared, spread = ((k * x * other).sum(axis=-2, keepdims=True) for other in (target - level, x))
    scale = np.clip((shared + 1e-6) / (spread + 1e-6), 0.05, 20)
    return scale * x + level, scale


def lined_up(lesson: Lesson, marks: Marks, frame: Frame) -> Marks:
    """The marks, each moved to where it agrees best with the others. On the whole they stay put."""
    if len(marks.start) < 3 or not lesson.context or not K("align", 1):
        return marks

    def shapes(start: Floats, length: Floats) -> Floats:
        return _normalised(
            lesson.means(frame.borders(start, length))[:, frame.lead : frame.lead + frame.inner]
        )

    start, some = marks.start, evenly(len(marks.start), MAX_EXAMPLES)
    for _ in range(2):
        others = shapes(start[some], marks.length[some])
        group = _groups(others, min(4, len(others) // 4))
        centres = _normalised(np.array([others[group == g].mean(axis=0) for g in range(group.max() + 1)]))
        agreement = np.array(
            [
                np.einsum("esc,gsc->eg", shapes(marks.start + s * marks.length, marks.length), centres).max(
                    axis=1
                )
                for s in _SHIFTS
            ]
        )
        misfit = 1.02 - agreement / centres[0].size
        shift = _SHIFTS[(misfit * (1 + 4 * np.abs(_SHIFTS))[:, None]).argmin(axis=0)]
        start = marks.start + (shift - np.median(shift)) * marks.length
    return marks._replace(start=start)


def outline(
    lesson: Lesson, marks: Marks, frame: Frame, fit: Fit, count: int, random: np.random.Generator
) -> Outline:
    """Group the examples into at most `count` corridors."""
    marks = marks.where(evenly(len(marks.start), MAX_EXAMPLES))
    weights, shake = frame.weights, random.uniform(-1, 1, (2, len(marks.start)))
    examples = lesson.means(frame.borders(marks.start, marks.length))
    length = marks.length * (1 + 0.04 * shake[0])
    shaken = lesson.means(
        frame.borders(marks.start + (marks.length - length + shake[1] * length / frame.inner) / 2, length)
    )
    inner = examples[:, frame.lead : frame.lead + frame.inner]
    plain = {
        "absolute": inner,
        "level": inner - inner.mean(axis=1, keepdims=True),
        "level-gain": _normalised(inner),
    }
    group = _groups(plain[fit], count)
    centres = np.array([examples[group == g].mean(axis=0) for g in range(group.max() + 1)])
    fitted, scales = brought(examples, centres[group], weights, fit)
    centres = np.array([fitted[group == g].mean(axis=0) for g in range(len(centres))])
    room = 1.4 + 1.6 / np.sqrt(len(examples))
    low, high = np.quantile(1 / np.median(scales.reshape(len(scales), -1), axis=1), [0.02, 0.98])
    shaken = brought(shaken, centres[group], weights, fit)[0]
    return Outline(fit, frame, fitted, shaken, group, centres, (float(low / room), float(high * room)))


def evenly(count: int, most: int) -> Integers:
    """At most `most` places among `count`, evenly spread."""
    return np.linspace(0, count - 1, min(count, most)).round().astype(np.int64)


def _groups(examples: Floats, count: int) -> Integers:
    """Ward's clustering: k-means' own objective, with no luck in it."""
    from scipy.cluster.hierarchy import fcluster, linkage

    if count < 2 or len(examples) < 2:
        return np.zeros(len(examples), np.int64)
    tree = linkage(examples.reshape(len(examples), -1), "ward")
    return np.asarray(fcluster(tree, count, "maxclust") - 1, np.int64)


def _normalised(examples: Floats) -> Floats:
    centred = examples - examples.mean(axis=1, keepdims=True)
    return np.asarray(centred / np.sqrt((centred**2).mean(axis=1, keepdims=True) + 1e-4))


def _variance(centre: Floats, weights: Floats) -> Floats:
    level = np.average(centre, axis=0, weights=weights[:, 0])
    return np.asarray(np.average((centre - level) ** 2, axis=0, weights=weights[:, 0]))
