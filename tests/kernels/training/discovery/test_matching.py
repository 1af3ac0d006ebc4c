import numpy as np
from hypothesis import given
from hypothesis import strategies as st

from foreshape_kernels.training.discovery.matching import best_apart, distance_profiles

LENGTHS = np.array([5, 8, 8, 11])
GAIN_COST = 0.03


def slow_distance(stretch, shape, weights, size):
    used = weights > 0
    if (
        stretch.shape != shape.shape
        or np.isnan(stretch[used]).any()
        or not np.ptp(stretch[used], axis=1).any()
    ):
        return np.inf
    a, b = (
        (own - own.mean(axis=1, keepdims=True))[used] * np.sqrt(weights[used, None])
        for own in (stretch, shape)
    )
    gain = np.linalg.norm(a) / np.sqrt(shape.shape[1]) / size
    return 1 - np.corrcoef(a.ravel(), b.ravel())[0, 1] + GAIN_COST * (gain + 1 / gain - 2)


@given(st.integers(0, 999), st.sampled_from([1, 7, 60, 530]), st.integers(1, 3))
def test_the_profile_is_the_least_distance_of_any_variant(seed, stages, count):
    random = np.random.default_rng(seed)
    features = (random.normal(size=(count, stages)) + 50).astype(np.float32)
    features[:, 20:35] = 50
    features[-1, 45:46] = np.nan
    weights = np.append(1, random.choice([0, 0.3], count - 1))
    variants = np.zeros((1, len(LENGTHS), count, LENGTHS[-1]), np.float32)
    for variant, length in zip(variants[0], LENGTHS, strict=True):
        shape = random.normal(size=(count, length))
        shape -= shape.mean(axis=1, keepdims=True)
        variant[:, :length] = shape / np.sqrt(weights @ (shape**2).sum(axis=1))
    distances, chosen = np.empty((1, stages), np.float32), np.empty((1, stages), np.uint8)
    singles = weights[None].astype(np.float32), np.array([2], np.float32)
    distance_profiles(features, variants, LENGTHS, *singles, GAIN_COST, distances, chosen)

    for start in {*range(min(stages, 50)), *range(max(stages - 30, 0), stages)}:
        slow = [
            slow_distance(features[:, start : start + length].astype(float), variant[:, :length], weights, 2)
            for variant, length in zip(variants[0], LENGTHS, strict=True)
        ]
        np.testing.assert_allclose(
            [distances[0, start], slow[chosen[0, start]]], min(slow), rtol=1e-3, atol=1e-3
        )


@given(st.integers(0, 999), st.integers(1, 200), st.sampled_from([0, 0.15, 0.3]))
def test_the_best_dips_are_taken_first_and_lie_apart(seed, stages, overlap):
    random = np.random.default_rng(seed)
    distances, chosen = random.random(stages, np.float32), random.integers(0, 4, stages, np.uint8)
    expected, taken = [], set()
    for start in sorted(range(stages), key=lambda at: distances[at]):
        rows = range(start, start + LENGTHS[chosen[start]])
        margin = int(overlap * len(rows))
        is_dip = distances[start] == distances[max(start - 1, 0) : start + 2].min()
        if is_dip and distances[start] < 0.5 and taken.isdisjoint(rows[margin : len(rows) - margin]):
            expected.append(start)
            taken.update(rows)
    assert best_apart(distances, chosen, LENGTHS, 0.5, overlap).tolist() == expected
