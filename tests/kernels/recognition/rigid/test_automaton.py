"""The running sums against eq. 15, written out literally."""

import numpy as np
from hypothesis import given
from hypothesis import strategies as st

from foreshape import Model, Recognizer
from foreshape.model import Corridor, Pattern
from tests import oracle

seeds, channel_counts, stage_counts = st.integers(0, 2**32), st.integers(1, 3), st.integers(1, 20)


def states(corridor, samples, **pattern):
    channels = [f"c{c}" for c in range(samples.shape[1])]
    patterns = [Pattern(name="p", corridors=[corridor], **pattern)]
    recognizer = Recognizer(Model(format=1, channels=channels, max_gap=0, patterns=patterns))
    result = []
    for sample in samples:
        recognizer.feed(sample[None])
        result.append(recognizer.state()[0].mu)
    return np.array(result)


def some_weights(random, shape):
    weights = random.uniform(0.1, 3, shape) * (random.random(shape) > 0.25)
    weights[0, -1] = 1
    return weights


def some_samples(random, channels, holes):
    samples = random.normal(size=(30, channels))
    samples[random.random(samples.shape) < holes] = np.nan
    return samples


@given(
    seeds,
    channel_counts,
    stage_counts,
    st.sampled_from([[1.0], [2.0], [4.0], [0.5, 1.0, 2.0, 3.0, 4.0], [2.0] * 9 + [np.inf]]),
    st.sampled_from([0, 0.05]),
    st.booleans(),
)
def test_absolute_corridors_agree_with_eq_15(seed, channels, stages, exponents, holes, rotated):
    random, shape = np.random.default_rng(seed), (channels, stages)
    centre, weights = random.normal(size=shape), some_weights(random, shape)
    b, c = random.uniform(0.1, 0.9, (2, *shape)), random.uniform(0.5, 4, (2, *shape))
    d = random.choice(exponents, (2, *shape))
    rotation = np.linalg.qr(random.normal(size=(stages, channels, channels)))[0] if rotated else None
    written = [
        [["crisp" if np.isinf(value) else value for value in row] for row in side] for side in d.tolist()
    ]
    corridor = Corridor(
        centre=centre.tolist(),
        weight=weights.tolist(),
        border=b[0].tolist(),
        right_border=b[1].tolist(),
        tolerance=c[0].tolist(),
        right_tolerance=c[1].tolist(),
        exponent=written[0],
        right_exponent=written[1],
        rotation=rotation.tolist() if rotated else None,
    )
    sets = [
        [(centre[i, j], *zip(b[:, i, j], c[:, i, j], d[:, i, j], strict=True)) for j in range(stages)]
        for i in range(channels)
    ]
    samples = some_samples(random, channels, holes)
    np.testing.assert_allclose(
        states(corridor, samples), oracle.automaton(samples, sets, weights, rotation), rtol=1e-9
    )


@given(
    seeds,
    channel_counts,
    stage_counts,
    st.sampled_from(["level", "level-gain"]),
    st.sampled_from([0, 0.05]),
    st.sampled_from([0, 1e9]),
)
def test_fitted_corridors_agree_with_least_squares(seed, channels, stages, fit, holes, level):
    random, shape = np.random.default_rng(seed), (channels, stages)
    centre, tolerance, weights = (
        random.normal(size=shape),
        random.uniform(0.3, 2, shape),
        some_weights(random, shape),
    )
    corridor = Corridor(centre=centre.tolist(), tolerance=tolerance.tolist(), weight=weights.tolist())
    samples = some_samples(random, channels, holes) + level
    samples[0] = level
    gains = (0.4, 2.5) if fit == "level-gain" else (1, 1)
    expected = [
        [
            oracle.fitted_membership(samples[t - tau : t + 1], centre, tolerance, weights, gains)
            if tau <= t
            else 0
            for tau in range(stages)
        ]
        for t in range(len(samples))
    ]
    np.testing.assert_allclose(states(corridor, samples, fit=fit), expected, rtol=1e-7)


@given(seeds, st.integers(2, 5))
def test_a_stage_is_the_mean_of_its_samples(seed, step):
    random = np.random.default_rng(seed)
    corridor = Corridor(centre=random.normal(size=5).tolist(), tolerance=1.0)
    samples = random.normal(size=(8 * step, 1))
    means = samples.reshape(8, step, 1).mean(axis=1)
    np.testing.assert_allclose(
        states(corridor, samples, step=step)[step - 1 :: step], states(corridor, means)
    )
