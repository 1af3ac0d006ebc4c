import numpy as np
from hypothesis import given
from hypothesis import strategies as st

from foreshape_kernels.training.segmentation.points import important_points
from tests.kernels.training.segmentation import oracle


@given(st.integers(0, 10**6), st.integers(2, 60), st.integers(2, 12))
def test_points_are_those_of_the_pseudocode(seed, rows, count):
    values = np.random.default_rng(seed).normal(size=rows).cumsum()
    count = min(count, rows)
    assert important_points(values, count).tolist() == oracle.important_points(values, count)


def test_seven_points_of_a_head_and_shoulders_are_its_corners():
    corners = [0, 4, 9, 14, 19, 24, 28]
    values = np.interp(np.arange(29), corners, [0, 6, 3, 10, 3, 6, 0])
    assert important_points(values, 7).tolist() == corners


def test_a_straight_stretch_is_split_evenly_whatever_the_rounding():
    for values in (np.zeros(33), np.linspace(0.1, 7.3, 33), np.linspace(1e9, 1e9 - 0.7, 33)):
        assert important_points(values, 5).tolist() == [0, 8, 16, 24, 32]


@given(st.lists(st.integers(-2, 2), min_size=2, max_size=12))
def test_every_row_is_taken_once_however_values_tie(values):
    assert important_points(np.array(values, float), len(values)).tolist() == list(range(len(values)))
