"""Whole cycles. With no pause to show their borders, the first pass finds only their liveliest part."""

import numpy as np

from foreshape.arrays import Floats, Rows
from foreshape.trainers.discovery.selection import Group, shared
from foreshape.trainers.discovery.stages import scale_of, smoothed, stage_features
from foreshape.trainers.discovery.templates import Matches, aligned, averaged, size_of
from foreshape.trainers.discovery.tuning import TUNING


def completed(signal: Floats, group: Group, groups: list[Group]) -> Group:
    """If each occurrence soon leads to the next, by the same course, it lasts until that one begins.

    The others are left out, and the recogniser finds those of them that are whole.
    """
    starts, gaps = group.spans[:, 0], group.spans.ravel()[1:-1].reshape(-1, 2)
    sizes = np.diff(gaps).ravel()
    linked = (sizes > TUNING.gap * group.length) & (sizes < TUNING.cycle_gap * group.length)
    for other in groups:
        linked &= shared(gaps, other.spans) < TUNING.shared * sizes
    missing = np.append(0, np.isnan(signal).all(axis=0).cumsum())
    linked &= np.diff(missing[gaps]).ravel() == 0
    if linked.sum() < max(TUNING.paired * len(gaps), TUNING.fewest) or not _are_alike(
        signal, group, gaps[linked]
    ):
        return group
    return Group(np.column_stack([starts[:-1], starts[1:]]), group.evidence[:-1], group.merit).where(linked)


def _are_alike(signal: Floats, group: Group, gaps: Rows) -> bool:
    """Whether these gaps have one course, and that is not flat beside the pattern's own."""
    step, stages = scale_of(group.length)
    features = smoothed(stage_features(signal, step))
    own, courses = (aligned(features, Matches.at(spans, step), stages) for spans in (group.spans, gaps))
    template = averaged(own, np.ones(len(features)))
    size, count = size_of(courses.mean(axis=0), template.weights), len(gaps)
    explained = size**2 / max((size_of(courses, template.weights) ** 2).mean(), 1e-30)
    agreement = (count * explained - 1) / (count - 1)  # a mean of noise explains 1 / count of it
    return bool(agreement > TUNING.cycle_agreement and size > TUNING.flat * template.size)
