import pytest

from foreshape import Alert
from foreshape.evaluation.reliability import Bin, ended, reliability


def story(name, probability, **ending):
    known = {"id": name, "stream": "", "model": "", "version": "", "pattern": "p", "time": None}
    known |= {"index": 5, "start": 0, "end": 10, "progress": 0.5, "degree": 0.6}
    warning = Alert(**known, status="forming", probability=probability, end_low=9, end_high=12)
    return [warning, *([Alert(**known | ending)] if ending else [])]


def test_only_warnings_that_ran_their_course_are_counted():
    found = reliability(
        ended(
            story("a", 0.9, status="matched", end=12)
            + story("b", 0.8, status="matched", end=13)
            + story("c", 0.3, status="faded", reason="diverged")
            + story("d", 0.9, status="faded", reason="silence")
            + story("e", 0.9)
        )
    )
    assert found.bins == [Bin(1, 0.3, 0), Bin(2, pytest.approx(0.85), 2)]
    assert (found.base_rate, found.error, found.coverage) == pytest.approx((2 / 3, 0.2, 0.5))
    assert reliability(ended(story("a", None, status="matched"))) is None
