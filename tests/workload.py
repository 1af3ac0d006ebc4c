"""Generated streams and a model for them: the load for tests and benchmarks of the running service."""

import numpy as np

import foreshape
from foreshape.model import Corridor, Model, Pattern

BUMP = 4 * np.sin(np.linspace(0, np.pi, 24)) + 1
SAW = np.concatenate([np.linspace(-1, -5, 20), np.linspace(-5, -1, 12)])
MODEL = Model(
    format=1,
    name="shapes",
    patterns=[
        Pattern(name="bump", corridors=[Corridor(centre=BUMP.tolist(), tolerance=0.6)]),
        Pattern(name="saw", step=2, corridors=[Corridor(centre=SAW[::2].tolist(), tolerance=0.6)]),
    ],
)


def generate(seed, length, spacing=150):
    """Noise with a few missing values. About every `spacing` ticks a shape begins; one in four breaks off."""
    random = np.random.default_rng(seed)
    values = random.normal(0, 0.1, length)
    for place in range(0, length - spacing + 1, spacing):
        shape = (BUMP, SAW)[random.integers(2)]
        shape = shape[: len(shape) * 3 // 4] if random.random() < 0.25 else shape
        start = place + random.integers(spacing - len(shape) - 12)
        values[start : start + len(shape)] += shape
    values[random.random(length) < 0.002] = np.nan
    return values.round(3)


def as_list(values):
    return np.where(np.isnan(values), None, values).tolist()


def content(alert):
    """An alert from the wire, less the fields in which a live one may differ from `scan`'s."""
    return {field: value for field, value in alert.items() if field not in ("id", "stream", "model")}


def scanned(values, times=None, model=MODEL):
    """The content of the alerts that `scan` raises."""
    alerts = foreshape.Recognizer(model).update(values, times)
    return [content(alert.model_dump(mode="json")) for alert in alerts]


def logged(service, **filters):
    """Every alert that the service has kept, by stream."""
    by_stream, cursor = {}, "earliest"
    while True:
        reply = service.http.get("/v1/alerts", params={"cursor": cursor, "limit": 1000, **filters})
        page = reply.raise_for_status().json()
        if not page["alerts"] and page["cursor"] == cursor:
            return by_stream
        cursor = page["cursor"]
        for alert in page["alerts"]:
            by_stream.setdefault(alert["stream"], []).append(content(alert))
