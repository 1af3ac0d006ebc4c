import numpy as np
import pytest

from foreshape.trainers.supervised.rigid.ridge import Ridge


@pytest.mark.parametrize("size", [60, 256, 900])  # a part of a panel, one, and several
def test_leaving_rows_out_equals_fitting_without_them(size):
    random = np.random.default_rng(0)
    counts, targets = random.integers(0, 17, (size, 30), np.uint8), random.random((size, 2))
    importance, fold, unused = random.uniform(0.3, 1, size), np.arange(10, size, 3), np.array([3, 13])
    linear = Ridge(counts, importance).fit(targets, [fold], unused)

    rows = np.column_stack(
        [(counts - counts.mean(axis=0)) / (counts.std(axis=0) + 0.5), np.full(size, np.sqrt(3))]
    )
    for number, out in enumerate((np.union1d(fold, unused), unused)):
        kept = np.setdiff1d(np.arange(size), out)
        weighted = rows[kept].T * importance[kept]
        weights = np.linalg.solve(weighted @ rows[kept] + 3 * np.eye(31), weighted @ targets[kept])
        np.testing.assert_allclose(linear.scores(counts, np.full(size, number)), rows @ weights, atol=1e-3)
