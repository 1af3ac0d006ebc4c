"""What the four trainers have in common. All data is generated."""

import doctest

import numpy as np
import pytest

import foreshape
from foreshape.evaluation import mean_f1
from foreshape.recording import as_recording
from foreshape.trainers import ade, segmentation, supervised, tsdm
from tests.contract import check_model
from tests.shapes import stream

VALUES, LABELS = stream(0, 5)
TABLE = {"x": np.sin(np.arange(400) / 3) + np.random.default_rng(0).normal(0, 0.05, 400)}
EVENT = "x[2] > 0.5"
QUICK = {"tsdm": {"permutations": 0, "jobs": 1}, "ade": {"generations": 20, "refine": False}}


@pytest.mark.parametrize(
    ("package", "settings", "more", "public"),
    [
        (
            supervised,
            {"check": False},
            {"marked": supervised.Marked(LABELS)},
            lambda **own: foreshape.learn(VALUES, LABELS, **own),
        ),
        (
            segmentation,
            {"length": 60, "templates": ["double-top"]},
            {},
            lambda **own: foreshape.segment(VALUES, **own).to_model(),
        ),
        (tsdm, {"event": "value[1]", **QUICK["tsdm"]}, {}, lambda **own: foreshape.tsdm(VALUES, **own)),
        (ade, {"event": "value[1] > 1", **QUICK["ade"]}, {}, lambda **own: foreshape.ade(VALUES, **own)),
    ],
    ids=["supervised", "segmentation", "tsdm", "ade"],
)
def test_train_gives_a_result_with_the_model_of_the_public_function(package, settings, more, public):
    result = package.train(as_recording(VALUES), package.Settings(**settings), **more)
    assert result.model == public(**settings)
    assert result.summary() == result.model.training.summary != []
    assert result.figures == {
        name: own for name, own in result.model.training.figures.items() if name != "ranges"
    }


@pytest.mark.parametrize("name", ["tsdm", "ade"])
def test_lags_may_be_listed_or_given_by_dims_and_delay(name):
    def train(**lags):
        return getattr(foreshape, name)(TABLE, EVENT, **QUICK[name], **lags)

    assert train(lags=[0, 4, 8]).version == train(dims=3, delay=4).version != train(dims=3).version
    assert train(lags={"X": [0, 5, 7]}).training.settings["lags"]["x"] in ([0, 5, 7], [7, 5, 0])
    with pytest.raises(foreshape.InputError, match="not both"):
        train(lags=[0, 1], dims=2)


def test_learn_takes_a_filter_and_the_model_applies_it_live():
    def summed(seed, count):
        values, labels = stream(seed, count)
        return {"meter": (values + 5).cumsum()}, labels

    (values, labels), (live, live_labels) = summed(0, 5), summed(1, 10)
    model = foreshape.learn(values, labels, filters={"meter": "difference"})
    assert [own.kind for own in model.filters] == ["difference"]
    assert mean_f1(check_model(lambda: model, live), live_labels, "matched") == 1


@pytest.mark.parametrize("name", ["segment", "tsdm", "ade"])
def test_the_example_in_a_docstring_runs(name):
    [example] = doctest.DocTestFinder().find(getattr(foreshape, name), name)
    failed, tried = doctest.DocTestRunner().run(example)
    assert (failed, tried > 0) == (0, True)
