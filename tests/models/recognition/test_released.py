"""What users stored with each format opens whole, and goes on to give the same alerts.

The files in `released/` were written once and must never be made again. Each name ends in the format, and the
trainer that made the model from generated data. `model-1.json` was given a pattern of every other kind by
hand. A checkpoint was taken in the middle of an occurrence, and the alerts are those of the later ticks.
"""

from pathlib import Path

import numpy as np
import pytest

import foreshape

RELEASED = Path(__file__).with_name("released")


def told(alerts):
    return [alert.model_dump(exclude={"forecast", "degree"}) for alert in alerts]


@pytest.mark.parametrize("restored", [False, True])
@pytest.mark.parametrize("name", ["1", "1-learn", "1-segment", "1-tsdm", "1-ade", "2-learn"])
def test_an_open_occurrence_finishes(name, restored):
    model, ticks = foreshape.load(RELEASED / f"model-{name}.json"), np.loadtxt(RELEASED / f"ticks-{name}.csv")
    lines = (RELEASED / f"alerts-{name}.jsonl").read_text().splitlines()
    expected, recognizer = list(map(foreshape.Alert.model_validate_json, lines)), foreshape.Recognizer(model)
    recognizer.restore((RELEASED / f"checkpoint-{name}.bin").read_bytes())
    position = recognizer.position
    assert any(alert.status == "matched" and alert.start < position for alert in expected)
    if not restored:
        recognizer = foreshape.Recognizer(model)
        recognizer.update(ticks[:position])
    alerts = recognizer.update(ticks[position:])
    assert told(alerts) == told(expected)
    assert [alert.degree for alert in alerts] == pytest.approx([alert.degree for alert in expected], abs=1e-4)
