import numpy as np
import pytest

from foreshape.model import Bank, Check, Head
from foreshape.recognition import explain
from tests.shapes import drawn, wave

BANK = Bank(channel=0, view="shape", dilation=1, biases=[0.0] * 84)
REFUSING = Check(progress=1.0, banks=[BANK], heads={"wave": Head(intercept=-1.0, weights=[0.0] * 336)})


@pytest.mark.parametrize(
    ("stretch", "after", "checks", "cause"),
    [
        (np.concatenate([wave()[:30], np.full(30, 9)]), 100, [], "corridor"),
        (np.concatenate([wave()[:30], np.full(30, np.nan)]), 100, [], "gap"),
        (wave(), 100, [REFUSING], "check"),
        (wave(200), 100, [], "length"),
        (wave()[:40], 0, [], "unfinished"),
    ],
)
def test_a_miss_has_its_cause(stretch, after, checks, cause):
    values = np.concatenate([np.zeros(100), stretch, np.zeros(after)])[:, None]
    why = explain(drawn(model={"checks": checks}), values, None, "wave", 100, 99 + len(stretch))
    assert why.cause == cause
    assert why.degree < 0.5
    assert why.progress == (pytest.approx(0.5, abs=0.1) if cause == "corridor" else None)
