"""The parts of an elastic pattern as the kernels read them. Live recognition and training share these."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from foreshape.model.elastic import LEAF, Derived, Forest, Unit
from foreshape_kernels.recognition.elastic import layout
from foreshape_kernels.recognition.layout import Doubles, Integers, Singles, Table

CONTEXT = 128
"""The most stages before a candidate that its verifier sees."""
CUTOFFS = {layout.MATCH: 0.35, layout.WARNING: 0.35, layout.MEMBERSHIP: 0.08}
"""A forest gives up on a stretch whose first trees stay well below this, or below its own threshold."""

_KINDS = {"mean": layout.MEAN, "energy": layout.ENERGY, "novelty": layout.NOVELTY}
_AFTER = 0.2  # the share of its length for which a complete candidate is watched on
_ENDS = 20  # a candidate's ends are tried at least this many times in its length
_BEFORE = {layout.MATCH: np.array([1, 0.4, 0.12]), layout.WARNING: np.array([2.5, 1, 0.3])}  # in lengths
_MEMBERSHIP_EDGES = [-64, -40, -26, -17, -12, -8, -6, -4, -3, -2, -1, 0, 0, 0]


class Trees(NamedTuple):
    """A forest's nodes, end to end."""

    roots: Integers
    nodes: Table
    leaves: Singles


def measure_table(units: Sequence[Unit], derived: Sequence[Derived]) -> Table:
    """An energy's filter is the first-order Butterworth band-pass, with a gain that averages its channels."""
    by_channel, rows = {unit.channel: unit for unit in units}, []
    for column, own in enumerate(derived):
        low, high = np.pi * np.array(own.band or (0.0, 0.0))
        width = np.tan(high - low)
        poles = -2 * np.cos(high + low) / np.cos(high - low) / (1 + width), (1 - width) / (1 + width)
        for unit in map(by_channel.__getitem__, own.channels):
            gain = width / (1 + width) / np.sqrt(len(own.channels))
            rows.append((unit.channel, column, own.band is not None, unit.origin, unit.scale, gain, *poles))
    return np.array(rows, layout.MEASURE)


def column_table(derived: Sequence[Derived]) -> Table:
    return np.array([(_KINDS[own.kind], own.floor or 0) for own in derived], layout.COLUMN)


def length_table(lengths: Sequence[int]) -> Table:
    rows = [(length, max(1, round(_AFTER * length)), max(1, length // _ENDS)) for length in lengths]
    return np.array(rows, layout.LENGTH_ROW)


def edge_table(lengths: Table) -> Doubles:
    """The edges of each forest's bins for each length, in stages from now."""
    stages, after = lengths["stages"][:, None], lengths["after"][:, None]
    edges = np.empty((3, len(lengths), layout.BINS + 1))
    edges[layout.MEMBERSHIP] = _MEMBERSHIP_EDGES
    for kind, before in _BEFORE.items():
        context = -stages - before * np.minimum(stages, CONTEXT / before[0])
        inside = stages * np.linspace(-1, 0, layout.INSIDE + 1)
        lag = after * (kind == layout.MATCH)
        edges[kind] = np.hstack([context - lag, inside - lag, lag * [-0.6, 0]])
    return edges


def tree_tables(forest: Forest, first: int = 0) -> Trees:
    """For a place in the table of nodes that begins at `first`."""
    sizes = np.array([len(tree.nodes) for tree in forest.trees])
    feature = np.concatenate([tree.nodes for tree in forest.trees])
    split, roots = feature != LEAF, sizes.cumsum() - sizes
    root, splits_before = roots.repeat(sizes), split.cumsum() - split
    nodes = np.zeros(len(feature), layout.NODE)
    terms = np.array(forest.features, np.int64).reshape(-1, 3)[feature[split]]
    nodes["a"][split], nodes["b"][split], nodes["c"][split] = terms.T
    nodes["threshold"] = np.inf
    nodes["threshold"][split] = np.concatenate([tree.thresholds for tree in forest.trees])
    children = root + 1 + 2 * (splits_before - splits_before[root])
    nodes["child"] = first + np.where(split, children, np.arange(len(nodes)))
    outputs = np.concatenate([tree.leaves for tree in forest.trees]).reshape((~split).sum(), -1) / 100
    leaves = np.zeros((len(nodes), layout.OUTPUTS), np.float32)
    leaves[~split, : outputs.shape[1]] = outputs
    return Trees(first + roots, nodes, leaves)
