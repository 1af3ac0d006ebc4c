import numpy as np
import pytest

from foreshape import InputError
from foreshape.recording import as_recording
from foreshape.trainers.tsdm import align


def test_anchors_match_rates_that_are_not_quite_five_to_one():
    fast = {"v": np.sin(np.arange(26_000) / 40)}
    aligned = align({"s": np.zeros(5400)}, fast, ((187, 973), (5151, 25764)), spline=True)
    places = 973 + (np.arange(5400) - 187) * (25764 - 973) / (5151 - 187)
    assert aligned.channels == ("s", "v")
    assert aligned.values[:5190, 1] == pytest.approx(np.sin(places[:5190] / 40), abs=1e-6)
    assert np.isnan(aligned.values[5200:, 1]).all()


def test_by_default_a_row_gets_the_latest_reading_and_never_a_later_one():
    def timed(name, seconds):
        return as_recording({name: seconds}, np.array(seconds, "datetime64[s]"))

    aligned = align(timed("a", [0, 3, 4, 7, 8, 9, 30]), timed("b", [1, 4, 2, 8]))
    np.testing.assert_array_equal(aligned.values[:, 1], [np.nan, 1, 4, 4, 8, 8, np.nan])


def test_without_times_or_anchors_the_two_begin_and_end_together():
    assert align({"a": np.zeros(3)}, {"b": np.arange(11.0)}).values[:, 1].tolist() == [0, 5, 10]


@pytest.mark.parametrize(
    ("other", "anchors", "cause"),
    [
        ({"a": [1, 2]}, None, "both"),
        ({"b": [1]}, None, "two rows"),
        ({"b": [1, 2]}, ((0, 0), (1, 2)), "anchors"),
    ],
)
def test_refusals(other, anchors, cause):
    with pytest.raises(InputError, match=cause):
        align({"a": [1, 2, 3]}, other, anchors)
