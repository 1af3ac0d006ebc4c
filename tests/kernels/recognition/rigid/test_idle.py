"""Standing still on a flat stream, against the automaton that keeps every path."""

from unittest import mock

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from foreshape import Model, Recognizer
from foreshape.model import Corridor, Pattern, Window
from foreshape.recognition.rigid.candidates import candidates
from foreshape.recognition.rigid.compiled import compile_model
from foreshape.recognition.rigid.state import new_state
from tests.shapes import drawn, stream, wave

STAGES = 24


def some_case(seed, channels, fit, window, step):
    """A corridor, and a quiet stream with copies of it around the least gain that still passes."""
    random = np.random.default_rng(seed)
    shape = (channels, STAGES)
    centre, weight = random.normal(0, 3, shape), random.choice([0, 1, 1, 1, 1.5], shape)
    weight[:, : random.integers(4)], weight[-1, : random.integers(STAGES)], weight[0, -2:] = 0, 0, 1
    corridor = Corridor(
        centre=centre.tolist(), tolerance=random.uniform(0.4, 0.5, shape).tolist(), weight=weight.tolist()
    )
    pattern = Pattern(
        name="p", corridors=[corridor], fit=fit, window=Window(kind=window), step=step, tempos=[0.9, 1]
    )
    pieces = []
    for gain in random.uniform(0.25, 1.2, 8):
        pieces.append(np.zeros((step * random.integers(6 * STAGES), channels)))
        pieces.append(gain * centre.T.repeat(step, axis=0)[: step * random.integers(STAGES // 2, 2 * STAGES)])
    values = np.concatenate(pieces)
    values += random.normal(0, 0.02, values.shape) + random.choice([0, 1e9])
    values[random.integers(len(values), size=2), 0] = np.nan, 1e300
    names = [f"c{c}" for c in range(channels)]
    return Model(format=1, channels=names, max_gap=0, patterns=[pattern]), values


cases = st.builds(
    some_case,
    st.integers(0, 2**32),
    st.integers(1, 3),
    st.sampled_from(["level", "level-gain"]),
    st.sampled_from(["complete", "linear"]),
    st.sampled_from([1, 3]),
)


@given(cases)
def test_no_candidate_is_lost(case):
    compiled, values = compile_model(case[0]), case[1]
    np.testing.assert_equal(
        candidates(compiled, 0, values), candidates(compiled.keeping_all_paths(), 0, values)
    )


@given(cases, st.lists(st.integers(0, 2000), max_size=6))
def test_no_alert_state_or_checkpoint_shows_when_it_was_idle(case, cuts):
    model, values = case
    with mock.patch("foreshape.recognition.rigid.compiled._REPLAY", 0):
        keeping = Recognizer(model.model_copy())
    restored, whole = Recognizer(model), Recognizer(model)
    for part in np.split(values, sorted(cuts)):
        assert restored.feed(part) == whole.feed(part) == keeping.feed(part)
        assert restored.state() == whole.state() == keeping.state()
        restored.restore(restored.checkpoint())
    assert restored.checkpoint() == whole.checkpoint()


def test_it_is_idle_on_noise_and_wakes_for_the_shape():
    compiled = compile_model(drawn(fit="level-gain", window=Window(kind="complete")))
    _, state = new_state(compiled)
    assert not len(candidates(compiled, 0, np.random.default_rng(0).normal(7, 0.05, (500, 1)), state).start)
    assert state.idle["behind"][0] == 60
    assert len(candidates(compiled, 0, 7 + stream(0, 1)[0][:, None], state).start)


def test_a_pattern_that_a_flat_line_passes_is_never_idle():
    pattern = Pattern(name="p", corridors=[Corridor(centre=[0, 0.1, 0, 0.1], tolerance=1.0)], fit="level")
    compiled = compile_model(Model(format=1, patterns=[pattern]))
    assert candidates(compiled, 0, np.zeros((50, 1))).stop[-1] == 50


@pytest.mark.parametrize("fit", ["level", "level-gain"])
def test_the_bound_is_tight_for_the_corridor_itself_shrunk(fit):
    compiled = compile_model(drawn(fit=fit, window=Window(kind="complete")))
    shape = wave() - wave().mean()
    shrunk = shape * np.sqrt(compiled.plan.patterns["flat"] / (compiled.plan.stiffest[0] * shape**2).sum())
    found = [candidates(compiled.keeping_all_paths(), 0, gain * shrunk[:, None]) for gain in (1, 1.05)]
    assert [len(own.start) for own in found] == [0, 1]
