import numpy as np
import pytest

from foreshape_service.api.problems import as_problem
from foreshape_service.errors import ServiceError
from foreshape_service.sources.lineprotocol import series
from foreshape_service.sources.lineprotocol.points import parse


def gathered(text, now=100):
    return series.gather(parse(text), now)


def test_points_of_one_time_make_one_tick_and_ticks_are_sorted():
    ticks = gathered("m y=5 2\nm x=1 1\nm x=2,y=3 2\nother x=9 1")["m"]
    assert (ticks.channels, ticks.times.tolist()) == (("x", "y"), [1, 2])
    np.testing.assert_array_equal(ticks.values, [[1, np.nan], [2, 3]])


def test_points_without_a_time_never_overwrite_each_other():
    ticks = gathered("m x=1\nm y=2\nm x=3\nm y=4\nm y=5")["m"]
    assert ticks.times.tolist() == [100, 101, 102]
    np.testing.assert_array_equal(ticks.values, [[1, 2], [3, 4], [np.nan, 5]])


def test_a_series_without_numbers_makes_no_stream():
    assert gathered('log text="hello",ok=true 1') == {}


@pytest.mark.parametrize(
    ("line", "count"),
    [("m x=1 {0}", series.MAX_POINTS + 1), ("m,n={0} x=1", 10_001), ("m x{0}=1 {0}", 2001)],
)
def test_too_much_is_refused_so_that_the_sender_splits_it(line, count):
    with pytest.raises(ServiceError) as refusal:
        gathered("\n".join(map(line.format, range(count))))
    assert as_problem(refusal.value).status == 413
