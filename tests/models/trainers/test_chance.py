"""On white noise and on a random walk, no trainer finds anything more often than its stated level."""

import numpy as np
import pytest
from scipy.stats import binom

import foreshape
from foreshape.recording import as_recording

LEVEL = 0.05
SERIES = {  # with an event that nothing before it tells of
    "white noise": (lambda steps: steps, "x[{0}] > 0.5"),
    "random walk": (np.cumsum, "x[{0}] > x[0]"),
}
TIMING = {
    "plain": {},
    "filter": {"filters": "difference"},
    "quiet": {"quiet": 3},
    "lags": {"lags": [0, 3]},
    "train": {"train": 0.5},
    "a grid with empty cells": {"period": 1.0},
    "a filter on that grid": {"period": 1.0, "filters": "difference"},
    "a coarse grid": {"period": 6.0},
    "a filter on a coarse grid": {"period": 6.0, "filters": "difference"},
}
QUICK = {
    "tsdm": {"permutations": 0, "jobs": 1, "generations": 3, "beta": 0.2},
    "ade": {"generations": 4, "population": 8, "clusters": 1, "refine": False, "objective": "f1"},
}


def generated(kind, seed, rows):
    """One tick in 3 s."""
    values = SERIES[kind][0](np.random.default_rng(seed).normal(size=rows))
    return as_recording({"x": values}, (3 * np.arange(rows)).astype("datetime64[s]"))


def within_level(found):
    return sum(found) <= binom.ppf(0.995, len(found), LEVEL)


@pytest.mark.parametrize("kind", SERIES)
@pytest.mark.parametrize("trainer", QUICK)
def test_no_option_makes_an_event_predictable(trainer, kind):
    options = TIMING | ({"walk": {"walk": "e1", "window": 100}} if trainer == "tsdm" else {})
    found = {}
    for name, own in options.items():
        event = SERIES[kind][1].format(3 if own.get("period") == 1 and kind == "random walk" else 1)
        train = getattr(foreshape, trainer)
        models = (train(generated(kind, seed, 300), event, **QUICK[trainer], **own) for seed in range(3))
        found[name] = [model.training.figures["verdicts"]["predicts"] for model in models]
    assert [name for name, own in found.items() if not within_level(own)] == []
    assert within_level([one for own in found.values() for one in own])


@pytest.mark.parametrize("trainer", QUICK)
def test_a_long_walk_on_a_coarse_grid_cannot_be_foretold(trainer):
    """The changes of its cells' means can: one that rose is followed by another 58 times in 100."""
    recording = generated("random walk", 0, 100_000)
    own = {"period": 30.0, "filters": "difference", "lags": [0], "train": 0.3}
    model = getattr(foreshape, trainer)(recording, "x[1] > x[0]", **QUICK[trainer], **own)
    assert not model.training.figures["verdicts"]["predicts"]
    score = foreshape.backtest(model, recording).patterns[0].outcome.score
    assert score.persistence.accuracy == pytest.approx(0.5, abs=0.02)


@pytest.mark.parametrize("own", [{"period": 1.0}, {"quiet": 5}, {"period": 1.0, "quiet": 5}])
@pytest.mark.parametrize("trainer", QUICK)
def test_the_stored_record_is_that_of_the_live_model(trainer, own):
    recording = generated("white noise", 0, 900)
    model = getattr(foreshape, trainer)(recording, "x[1] > 0.5", train=600, **QUICK[trainer], **own)
    record, outcome = (
        model.patterns[0].expect.record,
        foreshape.backtest(model, recording).patterns[0].outcome,
    )
    alerts = outcome.predicted & (outcome.positions >= 600) & ~np.isnan(outcome.eventness)
    assert (record["predictions"], record["hits"]) == (alerts.sum(), outcome.eventness[alerts].sum())
    assert record["hits"] <= record["predictions"] / 2
    assert '"as it is now" scores' in " ".join(model.training.summary)


@pytest.mark.parametrize("kind", SERIES)
def test_few_segments_fit(kind):
    assert within_level([own.fits for own in foreshape.segment(generated(kind, 1, 4000), 30).segments])


@pytest.mark.parametrize("own", [{}, {"period": 1.0, "filters": "difference"}, {"period": 1.0, "hold": 9.0}])
@pytest.mark.parametrize("kind", SERIES)
def test_learn_promises_nothing_of_marks_that_were_set_blindly(kind, own):
    marks = [(start, start + 29, "any") for start in range(100, 2900, 200)]
    model = foreshape.learn(generated(kind, 2, 3000), marks, check=False, **own)
    stated = model.training.figures["held_out"]["patterns"]["any"]["intervals"]["matched"]
    assert stated["precision"][0] < 0.15, "the marks cover 15% of the rows"
