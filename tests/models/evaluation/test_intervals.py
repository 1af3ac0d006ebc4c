import numpy as np
import pytest
from scipy import stats

from foreshape.evaluation.intervals import count_interval, share_interval


@pytest.mark.parametrize(("count", "total"), [(0, 3), (3, 3), (7, 20)])
def test_a_share_has_the_exact_binomial_interval(count, total):
    assert share_interval(count, total) == pytest.approx(stats.binomtest(count, total).proportion_ci(0.9))


def test_no_false_alarm_seen_still_allows_three():
    assert count_interval([]) == pytest.approx((0, 3), abs=0.01)


@pytest.mark.parametrize("burst", [1, 5])
def test_the_interval_holds_the_true_mean_even_where_alarms_come_in_bursts(burst):
    random = np.random.default_rng(0)
    seen = (count_interval(random.random(random.poisson(6)).repeat(burst)) for _ in range(400))
    assert 0.88 < np.mean([low <= 6 * burst <= high for low, high in seen]) < 0.99
