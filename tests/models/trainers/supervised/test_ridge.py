import numpy as np

from foreshape.trainers.supervised.rigid.ridge import Ridge


def test_leaving_rows_out_equals_fitting_without_them():
    random = np.random.default_rng(0)
    counts, targets = random.integers(0, 17, (60, 30), np.uint8), random.random((60, 2))
    importance, fold, unused = random.uniform(0.3, 1, 60), np.arange(10, 25), np.array([3, 12])
    linear = Ridge(counts, importance).fit(targets, [fold], unused)

    rows = np.column_stack(
        [(counts - counts.mean(axis=0)) / (counts.std(axis=0) + 0.5), np.full(60, np.sqrt(3))]
    )
    for number, out in enumerate((np.union1d(fold, unused), unused)):
        kept = np.setdiff1d(np.arange(60), out)
        weighted = rows[kept].T * importance[kept]
        weights = np.linalg.solve(weighted @ rows[kept] + 3 * np.eye(31), weighted @ targets[kept])
        np.testing.assert_allclose(linear.scores(counts, np.full(60, number)), rows @ weights, atol=1e-3)
