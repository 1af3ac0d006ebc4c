"""Summaries against integrals taken slowly, and forests against a walk through the stored trees."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from foreshape.model.elastic import Forest, Tree
from foreshape.recognition.elastic.stages import candidate_table
from foreshape.recognition.elastic.tables import edge_table, length_table, tree_tables
from foreshape_kernels.recognition.elastic.forest import predict_all, summarise_all


def slow_mean(stages, first, stop):
    """Of the step function that ends at 0, between two places."""
    lefts = np.arange(-len(stages), 0)
    shares = (np.minimum(lefts + 1, stop) - np.maximum(lefts, first)).clip(0)
    return shares @ stages / shares.sum() if stop > first else np.zeros(stages.shape[1])


@given(st.integers(0, 2**32), st.integers(0, 2), st.integers(1, 150), st.integers(0, 399))
def test_a_summary_has_the_means_of_its_bins_wherever_the_ring_stands(seed, kind, length, now):
    random = np.random.default_rng(seed)
    stages, (level, spread) = random.normal(size=(400, 3)), random.random((2, 3), np.float32)
    lengths, found = length_table([length]), np.empty((1, 63), np.float32)
    sums, past = np.roll(stages.cumsum(axis=0), now + 1, axis=0), np.stack([[level] * 400, [spread] * 400])
    summarise_all(sums, past, edge_table(lengths)[kind], lengths, candidate_table(np.array([now]), 0), found)
    edges = edge_table(lengths)[kind, 0]
    bins = np.array([slow_mean(stages, *edges[b : b + 2]) for b in range(13)])
    inside = bins[3:11]
    size = 0.02 + inside.std(axis=0) + np.abs(inside.mean(axis=0) - bins[2]) / 2
    rows = inside.mean(axis=0), inside.max(axis=0), inside.min(axis=0), level, inside.std(axis=0)
    expected = np.append([*bins, *rows, 1 / size, 1 / (0.02 + spread)], [0, 1, length])
    np.testing.assert_allclose(found[0], expected, rtol=1e-4, atol=1e-5)


def some_forest(random, highest=100):
    trees = []
    for splits in random.integers(0, 12, 16):
        nodes, room = [], 1
        while len(nodes) < room:
            split = room < 2 * splits + 1 and random.random() < 0.8
            nodes.append(int(random.integers(9)) if split else -1)
            room += 2 * split
        leaves = random.integers(0, highest + 1, 2 * nodes.count(-1)).tolist()
        trees.append(Tree(nodes=nodes, thresholds=random.normal(size=room // 2).tolist(), leaves=leaves))
    return Forest(features=random.integers(0, 20, (9, 3)).tolist(), trees=trees)


def walk(forest, tree, summary):
    node = 0
    while tree.nodes[node] != -1:
        split, (a, b, c) = node - tree.nodes[:node].count(-1), forest.features[tree.nodes[node]]
        node = 2 * split + 1 + ((summary[a] - summary[b]) * summary[c] > tree.thresholds[split])
    return np.reshape(tree.leaves, (-1, 2))[tree.nodes[:node].count(-1)] / 100


@given(st.integers(0, 2**32), st.sampled_from([(100, 0.0, 16), (10, 0.9, 4)]))
def test_a_forest_gives_the_mean_of_its_trees_or_gives_up_far_below_the_cutoff(seed, case):
    (highest, cutoff, walked), random = case, np.random.default_rng(seed)
    forest, summary, found = some_forest(random, highest), random.normal(size=20), np.empty(4, np.float32)
    predict_all(*tree_tables(forest), cutoff, summary.astype(np.float32)[None], found[None])
    expected = np.mean([walk(forest, tree, summary) for tree in forest.trees[:walked]], axis=0)
    assert found == pytest.approx([*expected, 0, 0], abs=1e-6)
