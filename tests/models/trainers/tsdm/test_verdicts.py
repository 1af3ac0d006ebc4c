import numpy as np
import pytest
from scipy.signal import lfilter

import foreshape
from foreshape.evaluation.events import Event
from foreshape.recording import as_recording
from foreshape.trainers.events import Embedding, make_dataset
from foreshape.trainers.tsdm import study
from foreshape.trainers.tsdm.generated import seismic
from foreshape.trainers.tsdm.settings import Settings
from foreshape.trainers.tsdm.surrogates import Surrogates
from foreshape.trainers.tsdm.verdicts import permutation_test
from foreshape.trainers.tsdm.walk import walk_all


def noise(seed, rows=300):
    return np.random.default_rng(seed).normal(size=rows)


def verdicts(series, event="x[1]", **settings):
    return study({"": {"x": series}}, event, jobs=1, **{"dims": 2, "delay": 1} | settings).verdicts


def test_on_100_series_of_noise_each_verdict_is_positive_in_at_most_10():
    found = [study({"": {"x": noise(seed)}}, "x[1]", seed=seed, jobs=1) for seed in range(100)]
    assert sum(each.verdicts.predicts for each in found) <= 10
    assert sum(each.verdicts.beyond_autocorrelation for each in found) <= 10
    assert sum(each.training.statistics.p_means <= 0.05 for each in found) > 80, "unlike the z test"


def test_the_permutation_test_holds_its_level_on_its_own():
    def chance(seed):
        dataset = make_dataset(
            as_recording(noise(seed)), Event("value[1]"), Embedding(("value",), ((1, 0),)), train=0.7
        )
        settings = Settings(event="x[1]", seed=seed)
        return permutation_test(walk_all([dataset], settings), settings, 19, 1)[0]

    assert 0.02 <= np.mean([chance(seed) <= 0.05 for seed in range(400)]) <= 0.08


def test_overlapping_events_on_a_random_walk_do_not_fool_the_first_verdict():
    walks = (noise(seed, 1000).cumsum() for seed in range(60))
    settings = {"filters": "difference", "beta": 0.3, "permutations": 0}
    assert sum(verdicts(walk, "x[10] - x[0]", **settings).predicts for walk in walks) <= 7


def test_a_cluster_of_volatile_rows_is_no_edge():
    def series(seed):
        return noise(seed, 1000) * np.exp(lfilter([0.4], [1, -0.9], noise(seed + 100, 1000)))

    assert sum(verdicts(series(seed), permutations=0).predicts for seed in range(60)) <= 7


def test_a_real_pattern_passes_both():
    found = verdicts(seismic(400), objective="t-test")
    assert (found.predicts, found.beyond_autocorrelation, found.p_beyond_autocorrelation) == (
        True,
        True,
        0.01,
    )


def test_a_sinusoid_predicts_by_its_autocorrelation_alone():
    found = verdicts(np.sin(np.pi * np.arange(1, 201) / 8), train=100)
    assert (found.predicts, found.beyond_autocorrelation) == (True, False)


@pytest.mark.parametrize("event", ["x[1]", "x[1] > 1.5"])
def test_so_does_an_autoregression(event):
    found = [
        verdicts(lfilter([1], [1, -0.7], noise(seed, 1500)), event, permutations=19) for seed in range(20)
    ]
    assert sum(each.predicts for each in found) >= 16
    assert sum(each.beyond_autocorrelation for each in found) <= 3


def test_another_channel_that_leads_is_more_than_autocorrelation():
    data = {"x": noise(0, 600), "y": np.roll(noise(0, 600), 1) + noise(1, 600)}
    assert study({"": data}, "y[1]", dims=1, permutations=19).verdicts.beyond_autocorrelation


def test_a_surrogate_is_a_permutation_that_keeps_the_autocorrelation():
    series = lfilter([1], [1, -0.7], noise(0, 2000))
    dataset = study({"": {"x": series}}, "x[1]", permutations=0).dataset
    turned = Surrogates(dataset).turned(0.4).eventness[:-1]
    assert sorted(turned) == sorted(series[1:])
    assert np.corrcoef(series[:-1], turned)[0, 1] == pytest.approx(0.7, abs=0.05)
    assert np.corrcoef(series[1:], turned)[0, 1] < 0.6


def test_a_pattern_that_fails_is_still_a_model_with_verdicts_and_advice():
    model = foreshape.tsdm({"x": 0.02 * np.arange(200) + noise(0, 200) / 100}, "x[1]")
    summary = "\n".join(model.training.summary)
    assert "held-out data? No" in summary
    assert "`filters=difference" in summary
    assert model.patterns[0].expect.record["predicts"] is False


@pytest.mark.parametrize("event", ["x[0]", "x[0] - x[-1] > 1"])
def test_an_event_that_reads_no_later_row_is_no_prediction(event):
    training = foreshape.tsdm({"x": noise(0)}, event).training
    assert any("no prediction at all" in line for line in training.summary)
    assert training.figures["verdicts"]["predicts"] is False


def test_with_nothing_held_out_nothing_is_claimed():
    assert verdicts(seismic(200), train=200).predicts is None


def test_held_out_rows_change_no_cluster():
    other = np.concatenate([noise(0)[:200], 50 * noise(1)[200:]])
    first, second = (foreshape.tsdm({"x": x}, "x[3]", train=200, permutations=0) for x in (noise(0), other))
    assert first.patterns[0].corridors == second.patterns[0].corridors
