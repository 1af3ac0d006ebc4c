"""The check's features and score against their description, written out slowly."""

from itertools import combinations

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from foreshape import Recognizer
from foreshape.model import Bank, Check, Head, Window
from foreshape.recognition.rigid.candidates import features
from tests.shapes import drawn, wave


def slow_outputs(bank, stretch):
    """A third of each filter's output at each of the 64 points."""
    means = stretch[:, bank.channel].repeat(64).reshape(64, -1).mean(axis=1)
    means = means - (bank.origin if bank.view == "raw" else means.mean())
    means = means / means.std() if bank.view == "shape" else means * bank.scale
    rows = []
    for high in combinations(range(9), 3):
        taps = np.zeros(8 * bank.dilation + 1)
        taps[:: bank.dilation] = [2 if tap in high else -1 for tap in range(9)]
        rows.append(np.correlate(np.pad(means, 4 * bank.dilation), taps) / 3)
    return np.array(rows)


def slow_features(bank, stretch, slack=0.0):
    below = slow_outputs(bank, stretch) <= np.array(bank.biases)[:, None] + slack
    return below.reshape(84, 4, 16).sum(axis=2).T.ravel()


def some_bank(random, view="shape", dilation=3, channel=0):
    biases = random.normal(0, 0.5, 84).tolist()
    return Bank(channel=channel, view=view, dilation=dilation, origin=0.3, scale=1.7, biases=biases)


@given(
    st.integers(0, 2**32), st.sampled_from(["shape", "size", "raw"]), st.integers(1, 8), st.integers(3, 300)
)
def test_features_agree_with_plain_convolution(seed, view, dilation, length):
    random = np.random.default_rng(seed)
    samples, bank = random.normal(size=(320, 2)), some_bank(random, view, dilation, channel=1)
    (found,) = features([bank], samples, np.array([310]), np.array([length]))
    fewest, most = (slow_features(bank, samples[310 - length : 310], slack) for slack in (-1e-5, 1e-5))
    assert ((fewest <= found) & (found <= most)).all()


@pytest.mark.parametrize("margin", [-0.01, 0.01, 3])
def test_a_check_confirms_from_zero_up_and_joins_its_degree_with_the_automatons(margin):
    random = np.random.default_rng(0)
    bank, weights = some_bank(random), random.normal(0, 0.01, 336)
    head = Head(intercept=margin - weights @ slow_features(bank, wave()[:, None]), weights=weights.tolist())
    model = drawn(
        window=Window(kind="complete"),
        thresholds={"matched": 0.99},
        model={"checks": [Check(progress=1.0, banks=[bank], heads={"wave": head})]},
    )
    alerts = Recognizer(model).update(np.concatenate([np.zeros(77), wave(), np.zeros(30)]))
    check = 1 / (1 + (1 + margin) ** -2)
    assert [alert.degree for alert in alerts] == [pytest.approx(4 / (1 / 1 + 3 / check), abs=1e-4)] * (
        margin > 0
    )
