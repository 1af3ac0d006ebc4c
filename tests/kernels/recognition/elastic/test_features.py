"""Derived channels against SciPy's filters, and against their description written out slowly."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import signal

from foreshape.model.elastic import Derived, Unit
from foreshape.recognition.elastic.stages import LEAD, Stages, measured

UNITS = [Unit(channel=0, origin=3.0, scale=0.5), Unit(channel=1, origin=-1.0, scale=2.0)]
MEANS = [Derived(kind="mean", channels=[0]), Derived(kind="mean", channels=[1])]


def derived_values(stages):
    return np.diff(stages.sums, axis=0)[LEAD - 1 :]


@given(st.integers(0, 2**32), st.floats(0.002, 0.2), st.floats(1.1, 2.4), st.integers(1, 9))
def test_an_energy_is_the_mean_square_after_a_butterworth_band_pass(seed, low, ratio, step):
    samples, band = np.random.default_rng(seed).normal(size=(40 * step, 2)), (low, low * ratio)
    scaled = (samples - [3, -1]) * [0.5, 2]
    passed = signal.lfilter(*signal.butter(1, band, "bandpass", fs=1), scaled - scaled[0], axis=0)
    expected = np.column_stack([scaled, (passed**2).mean(axis=1)]).reshape(40, step, 3).mean(axis=1)
    energy = Derived(kind="energy", channels=[0, 1], band=band, floor=0.01)
    found = measured(UNITS, [*MEANS, energy], samples, step)
    np.testing.assert_allclose(found, expected, rtol=1e-6, atol=1e-9)
    logs = derived_values(Stages.of([*MEANS, energy], [found]))[:, 2]
    np.testing.assert_allclose(logs, np.log(np.sqrt(expected[:, 2] + 0.01)), atol=1e-5)


def test_a_missing_sample_costs_its_own_stage_alone():
    samples = np.random.default_rng(0).normal(size=(50, 2))
    samples[22, 0] = np.nan
    found = measured(UNITS, [Derived(kind="energy", channels=[0], band=(0.1, 0.2), floor=1.0)], samples, 5)
    assert np.flatnonzero(np.isnan(found)).tolist() == [4]


@pytest.mark.parametrize("now", [5, 130, 790, 1700])
def test_novelty_is_the_distance_to_the_second_nearest_block_of_the_past(now):
    means = np.random.default_rng(0).normal(size=(1701, 2)).cumsum(axis=0) / 5
    padded = np.concatenate([np.full((792, 2), 1e4), means])
    stages = np.arange(now + 1)
    distances = [
        (np.minimum((means[stages] - padded[stages + 792 - lag]) ** 2, 25).sum(axis=1) + 1e-4)
        @ (5 / 6) ** (now - stages)
        for lag in range(25, 793)
    ]
    second = np.sort(np.reshape(distances, (8, 96)).min(axis=1))[1]
    found = derived_values(Stages.of([*MEANS, Derived(kind="novelty")], [means]))[now, 2]
    assert found == pytest.approx(np.log(np.sqrt(second / 6 / 2)), abs=1e-4)


def test_the_past_is_a_plain_mean_at_first_and_then_fades():
    means = np.random.default_rng(0).normal(2, 0.5, (1500, 1))
    level = Stages.of(MEANS[:1], [means]).past[0, LEAD:, 0]
    np.testing.assert_allclose(level[:400], means[:400, 0].cumsum() / np.arange(1, 401), rtol=1e-5)
    weights = (1 - 1 / 400) ** np.arange(1100, -1, -1)
    assert level[-1] == pytest.approx(weights @ np.append(level[399], means[400:, 0] / 400), rel=1e-5)


def test_an_outlier_does_not_become_the_past():
    means = np.zeros((500, 1))
    means[450] = 1e4
    assert np.abs(Stages.of(MEANS[:1], [means]).past).max() < 0.01
