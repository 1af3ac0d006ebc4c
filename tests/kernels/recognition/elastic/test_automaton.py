"""The recursion against every path there is, each joined by the Hamacher product written out."""

from itertools import product

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from foreshape.recognition.elastic.tables import length_table
from foreshape_kernels.recognition.elastic.automaton import degrees_all


def best_path(memberships, last_phases):
    """Over all paths that begin in phase 0, stay or advance, and end in one of these phases."""
    best = 0.0
    for moves in product((0, 1), repeat=len(memberships) - 1):
        phases = np.cumsum([0, *moves])
        if phases[-1] in last_phases and not np.isnan(memberships).any():
            mu = 0.05 + 0.95 * memberships[np.arange(len(phases)), phases]
            joined = mu[0]
            for seen, new in enumerate(mu[1:], 1):  # weighted by the stages that each side stands for
                joined = (seen + 1) * joined * new / (seen * new + joined)
            best = max(best, joined)
    return best


@settings(max_examples=15)
@given(st.integers(0, 2**32), st.booleans())
def test_degrees_are_those_of_the_best_path(seed, gap):
    memberships, lengths = np.random.default_rng(seed).random((14, 4), np.float32), [2, 4, 7]
    if gap:
        memberships[3] = np.nan
    found = np.empty((2, 14, 3), np.float32)
    degrees_all(np.full((4, 7), np.inf, np.float32), memberships, length_table(lengths), found)
    for stage, (which, length) in product(range(14), enumerate(lengths)):
        own = memberships[stage + 1 - length : stage + 1]
        expected = [best_path(own, [min(length, 4) - 1]), best_path(own, [0, 1, 2])] if len(own) else [0, 0]
        assert found[:, stage, which] == pytest.approx(expected, rel=1e-5)
