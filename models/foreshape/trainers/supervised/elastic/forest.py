"""Forests that validate themselves: each tree leaves one fold out, and so can judge it."""

from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np
from numpy.random import Generator

from foreshape.arrays import Floats
from foreshape.model.elastic import LEAF, Derived, Forest, Tree
from foreshape.recognition.elastic.tables import Trees, tree_tables
from foreshape.trainers.supervised.elastic.copies import Copies
from foreshape.trainers.supervised.elastic.tuning import TUNING
from foreshape.trainers.supervised.threads import side_by_side
from foreshape.trainers.supervised.training_set import Integers
from foreshape_kernels.recognition.elastic import layout
from foreshape_kernels.recognition.layout import Singles, Table
from foreshape_kernels.training.forest import grow


class Size(NamedTuple):
    trees: int
    splits: int
    leaf: int  # the fewest samples in one


class _Grown(NamedTuple):
    nodes: Integers
    thresholds: list[float]
    leaves: list[int]
    gains: Singles  # of each split


@dataclass(frozen=True, eq=False)
class Fitted:
    """Tree t has not seen fold t % folds. `importance` is the squared error that each column removed."""

    kind: int
    forest: Forest
    importance: Floats

    @cached_property
    def _trees(self) -> Trees:
        return tree_tables(self.forest)

    def held_out(self, copies: Copies, lengths: Table, candidates: Table) -> Singles:
        """Each candidate's outputs, from the trees that have not seen its fold."""
        outputs, fold = (
            np.empty((len(candidates), layout.OUTPUTS), np.float32),
            _folds(copies, lengths, candidates, self.kind),
        )

        def of_fold(own: int) -> Singles:
            trees = self._trees._replace(roots=self._trees.roots[own :: copies.folds].copy())
            return copies.stages.outputs(self.kind, trees, lengths, candidates[fold == own])

        for own, part in enumerate(side_by_side(of_fold, range(copies.folds))):
            outputs[fold == own] = part
        return outputs


def fit_forest(
    kind: int,
    copies: Copies,
    lengths: Table,
    samples: Table,
    targets: Floats,
    features: Table,
    size: Size,
    random: Generator,
) -> Fitted:
    table, fold = copies.stages.summaries(kind, lengths, samples), _folds(copies, lengths, samples, kind)
    wanted, width = np.ascontiguousarray(targets, np.float32), copies.stages.sums.shape[1]
    room, count = 2 * size.splits + 1, max(size.trees // copies.folds // layout.GROUP, 1) * layout.GROUP

    def luck(tree: int) -> tuple[Integers, Singles]:
        seen = np.flatnonzero(fold != tree % copies.folds)
        rows = random.permutation(seen if len(seen) else len(fold))
        return rows, random.random((room, TUNING.tries, 4), np.float32)

    def grown_with(drawn: tuple[Integers, Singles]) -> _Grown:
        nodes, (cuts, gains) = np.empty(room, np.int64), np.empty((2, room), np.float32)
        means, (rows, draws) = np.empty((room, wanted.shape[1]), np.float32), drawn
        used = grow(table, wanted, rows, features, draws, size.leaf, TUNING.judged, nodes, cuts, means, gains)
        split = np.flatnonzero(nodes[:used] != LEAF)
        leaves = (100 * np.delete(means[:used], split, axis=0)).round().astype(int)
        return _Grown(nodes[:used], _rounded(cuts[split]), leaves.ravel().tolist(), gains[split])

    grown, removed = (
        list(side_by_side(grown_with, map(luck, range(count * copies.folds)))),
        np.zeros(len(features)),
    )
    for own in grown:
        np.add.at(removed, own.nodes[own.nodes != LEAF], own.gains)
    used = np.unique(np.concatenate([own.nodes[own.nodes != LEAF] for own in grown]))
    trees = [
        Tree(
            nodes=np.where(own == LEAF, LEAF, np.searchsorted(used, own)).tolist(),
            thresholds=cuts,
            leaves=leaves,
        )
        for own, cuts, leaves, _ in grown
    ]
    column = np.where(features[:, 0] < layout.ROWS * width, features[:, 0] % width, width)
    importance = np.bincount(column, removed, width + 1) / np.maximum(np.bincount(column, None, width + 1), 1)
    return Fitted(kind, Forest(features=features[used].tolist(), trees=trees), importance[: width - 2])


def draw_features(kind: int, derived: list[Derived], absolute: bool, random: Generator) -> Table:
    """Features [a, b, c] of a summary, in the proportions in which trees are to try them.

    A mean is taken as it is only where the level is `absolute`. Else it is set against another, or the past.
    """
    count, width = TUNING.features, len(derived) + 2
    kinds = np.array([own.kind for own in derived] + ["membership"] * 2 * (kind != layout.MEMBERSHIP))
    bins = layout.BINS if kind == layout.MATCH else layout.BEFORE + layout.INSIDE
    zero, one, length = layout.ROWS * width + np.array([layout.ZERO, layout.ONE, layout.LENGTH])

    def either(*choices: tuple[float, Integers | int]) -> Integers:
        """For each feature, one of these, by their odds."""
        odds = np.array([own for own, _ in choices])
        return np.asarray(
            np.choose(random.choice(len(odds), count, p=odds / odds.sum()), [own for _, own in choices])
        )

    def any_of(options: Integers | int) -> Integers:
        return np.asarray(random.choice(options, count))

    column = either((7, any_of(len(kinds))), (3, any_of(np.flatnonzero(kinds == "mean"))))
    is_mean, is_energy = kinds[column] == "mean", kinds[column] == "energy"
    overall = np.array([layout.AVERAGE, layout.HIGHEST, layout.LOWEST])
    row = either((3, any_of(bins)), (1, any_of(overall)))
    other = either(
        (6, np.clip(row - 1, 0, bins - 1)),
        (4, layout.AVERAGE),
        (2, layout.PAST),
        (3, layout.BEFORE - 1),
        (5, any_of(np.append(np.arange(bins), overall))),
    )
    a, b = row * width + column, other * width + column
    per_spread, per_past = layout.PER_SPREAD * width + column, layout.PER_PAST_SPREAD * width + column
    c = np.where(is_mean, either((5, per_spread), (2, per_past), (3, one)), either((1, per_spread), (4, one)))
    another_band = row * width + any_of(np.flatnonzero(kinds == "energy") if is_energy.any() else 1)
    forms = np.array(
        [
            (a, b, c),
            np.where(is_mean & (not absolute), (a, b, c), np.broadcast_arrays(a, zero, one)),  # as it is
            np.where(is_energy, np.broadcast_arrays(a, another_band, one), (a, b, c)),
            np.broadcast_arrays(layout.SPREAD * width + column, zero, either((1, one), (1, per_past))),
            (a, b, c) if kind == layout.MEMBERSHIP else np.broadcast_arrays(length + 0 * a, zero, one),
        ]
    )
    drawn = forms[random.choice(len(forms), count, p=[0.63, 0.15, 0.15, 0.05, 0.02]), :, np.arange(count)]
    return np.ascontiguousarray(drawn[drawn[:, 0] != drawn[:, 1]], np.uint16)


def drawn_rows(weights: Floats, count: int, random: Generator) -> Integers:
    """At most `count` rows without replacement, the heavier the likelier."""
    rows = np.flatnonzero(weights > 0)
    if len(rows) <= count:
        return rows
    return np.sort(rows[np.argpartition(random.exponential(size=len(rows)) / weights[rows], count)[:count]])


def _folds(copies: Copies, lengths: Table, candidates: Table, kind: int) -> Integers:
    """A candidate belongs to the fold of its middle."""
    back = lengths["stages"] // 2 + lengths["after"] * (kind == layout.MATCH)
    return np.asarray(
        copies.fold[candidates["stage"] - back[candidates["which"]] * (kind != layout.MEMBERSHIP)]
    )


def _rounded(thresholds: Singles) -> list[float]:
    """To four digits, which keeps the file short."""
    scale = 10.0 ** (3 - np.floor(np.log10(np.abs(thresholds.astype(float)).clip(1e-3))).clip(max=3))
    return list(((thresholds * scale).round() / scale).tolist())
