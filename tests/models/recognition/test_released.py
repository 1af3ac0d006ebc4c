"""What users stored with format 1 opens whole, and goes on to give the same alerts.

The files in `released/` were written once and must never be made again. `model-1.json` was learned from
generated data, and given a pattern of every other kind by hand. `checkpoint-1.bin` was taken in the middle of
an occurrence, and `alerts-1.jsonl` is what the rest of `ticks-1.csv` then raised.
"""

from pathlib import Path

import numpy as np
import pytest

import foreshape

RELEASED = Path(__file__).with_name("released")


def told(alerts):
    return [alert.model_dump(exclude={"forecast", "degree"}) for alert in alerts]


@pytest.mark.parametrize("restored", [False, True])
def test_format_1(restored):
    recognizer = foreshape.Recognizer(foreshape.load(RELEASED / "model-1.json"))
    ticks = np.loadtxt(RELEASED / "ticks-1.csv")
    expected = list(
        map(foreshape.Alert.model_validate_json, (RELEASED / "alerts-1.jsonl").read_text().splitlines())
    )
    if restored:
        recognizer.restore((RELEASED / "checkpoint-1.bin").read_bytes())
    else:
        recognizer.update(ticks[:200])
    assert recognizer.position == 200
    assert recognizer.open_alerts()
    alerts = recognizer.update(ticks[200:])
    assert told(alerts) == told(expected)
    assert [alert.degree for alert in alerts] == pytest.approx([alert.degree for alert in expected], abs=1e-4)
