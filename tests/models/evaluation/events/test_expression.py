import pickle

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from foreshape import InputError
from foreshape.evaluation.events import Event

NAN = np.nan
TABLE = {"x": np.array([1.0, 2.0, 0.0, 4.0]), "Adj Close": np.array([5.0, NAN, 7.0, 8.0])}


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("x[1]", [2, 0, 4, NAN]),
        (" x[-2] + x ", [NAN, NAN, 1, 6]),
        ("(x[1] - x[0]) / x[0] > 0.05", [1, 0, NAN, NAN]),
        ('col("Adj Close")[+1] * 2', [NAN, 14, 16, NAN]),
        ("1 <= x[0] < 4", [1, 1, 0, 0]),
        ("max(x[0], x[1], 3) - min(x[0], 1) + abs(-x[0]) ** 2", [3, 6, 4, NAN]),
        ("x[0] != 0 and 1 / x[0] > 0.4", [1, 1, 0, 0]),
        ('x[0] == 2 or col("Adj Close") > 7', [0, 1, 0, 1]),
        ('not col("Adj Close") > 6', [1, NAN, 0, 0]),
        ("x[0] < 3 and x[1] > 1", [1, 0, 1, NAN]),
        ("(1 / x[0]) ** 0", [1, 1, NAN, 1]),
        ("x[9]", [NAN] * 4),
        ("x[0] + 9 ** 9 ** 9 ** 9", [NAN] * 4),
    ],
)
def test_values(text, expected):
    np.testing.assert_array_equal(pickle.loads(pickle.dumps(Event(text))).evaluate(TABLE), expected)


def test_it_knows_what_it_reads():
    event = Event('x[3] - x[-1] > col("a b")[0] + x[3]')
    assert event.reads == [("x", 3), ("x", -1), ("a b", 0)]
    assert (event.columns, event.horizon, event.is_condition) == (("x", "a b"), 3, True)
    assert (Event("x[-2]").horizon, Event("x[-2]").is_condition) == (0, False)


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("print(x[1])", "'print.x.1..' is not allowed"),
        ("x.real", "not allowed"),
        ("[v for v in x]", "not allowed"),
        ("x[1] if x[0] else 0", "not allowed"),
        ("x[1] in x", "not allowed"),
        ("x[1] + 'a'", "not allowed"),
        ("x[1][2]", "not allowed"),
        ("max(x[1])", "not allowed"),
        ("col(x)[1]", "not allowed"),
        ("x[1.5]", "whole number"),
        ("x[1:3]", "whole number"),
        ("x[1000001]", "at most 1,000,000"),
        ("x[1] > 1e999", "too large"),
        ("x[1] >", "cannot be read"),
        ("Adj Close[1]", r'col\("any name"\)'),
        ("", "cannot be read"),
        ("x[1]\0", "cannot be read"),
        ("3 > 2", "reads no column"),
        ("-" * 1500 + "x[1]", "nested too deep"),
        ("(" * 300 + "x[1]" + ")" * 300, "nested too deep"),
        ("x[1]" + "+1" * 5000, "too long"),
        ("y[1]", "no numeric column 'y'; choose from 'x', 'Adj Close'"),
    ],
    ids=lambda text: text[:20],
)
def test_refusals_name_the_cause(text, cause):
    with pytest.raises(InputError, match=cause):
        Event(text).evaluate(TABLE)


@given(
    st.lists(st.sampled_from(["x", "[1]", "(", ")", "-", "/", "**", "0", " and ", "not ", "<", ",", "max"]))
)
def test_any_text_is_evaluated_or_refused(parts):
    try:
        values = Event("x" + "".join(parts)).evaluate(TABLE)
    except InputError:
        return
    assert values.shape == (4,)
    assert not np.isinf(values).any()
