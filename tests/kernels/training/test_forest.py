"""A grown tree against the rows that really reach each of its nodes."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from foreshape_kernels.training.forest import grow


@given(st.integers(0, 2**32), st.integers(1, 8), st.integers(1, 15))
def test_each_node_has_its_rows_mean_and_the_best_of_its_cuts(seed, least, splits):
    random, size = np.random.default_rng(seed), 2 * splits + 1
    table, features = (
        random.normal(size=(120, 6)).astype(np.float32),
        random.integers(0, 6, (30, 3), np.uint16),
    )
    values = (table[:, features[:, 0]] - table[:, features[:, 1]]) * table[:, features[:, 2]]
    targets = np.column_stack([values[:, 0] > 0, random.random(120)]).astype(np.float32)
    draws, nodes = random.random((size, 5, 4), np.float32), np.empty(size, np.int64)
    (cuts, gains), means = np.empty((2, size), np.float32), np.empty((size, 2), np.float32)
    count = grow(table, targets, np.arange(120), features, draws, least, 120, nodes, cuts, means, gains)

    def error(rows):
        return targets[rows].var(axis=0).sum() * len(rows)

    def gain(rows, feature, cut):
        sides = rows[values[rows, feature] <= cut], rows[values[rows, feature] > cut]
        return error(rows) - sum(map(error, sides)) if min(map(len, sides)) >= least else -1

    reaching = [np.arange(120)]
    for node, rows in enumerate(reaching):  # it grows on the way
        assert len(rows) >= least
        assert means[node] == pytest.approx(targets[rows].mean(axis=0), abs=1e-5)
        if nodes[node] != -1:
            assert gains[node] == pytest.approx(gain(rows, nodes[node], cuts[node]), abs=1e-3)
            reaching += [rows[(values[rows, nodes[node]] > cuts[node]) == side] for side in (False, True)]
    assert len(reaching) == count

    tried = []
    for feature, one, other, share in draws[0]:
        own = values[:, int(feature * 30)]
        cut = own[int(one * 120)] + share * (own[int(other * 120)] - own[int(one * 120)])
        tried.append(gain(reaching[0], int(feature * 30), cut))
    assert gains[0] == pytest.approx(max(*tried, 0), abs=1e-3)
