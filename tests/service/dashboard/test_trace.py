import numpy as np
import pytest

from foreshape import Recognizer
from foreshape.model import Corridor, Filter, Model, Pattern
from tests.servers import batch_of

SHAPE = np.sin(np.linspace(0, 5, 12)).tolist()
VALUES = np.sin(np.arange(900) / 5) + np.random.default_rng(0).normal(0, 0.2, 900)
TIMES = 10**18 + np.arange(900) * 250_000_000


def model_of(**fields):
    patterns = [
        Pattern(name="other", corridors=[Corridor(centre=[0.0, 9.0], tolerance=1.0)]),
        Pattern(name="sine", corridors=[Corridor(centre=SHAPE, tolerance=0.4)], step=3, fit="level"),
    ]
    return Model(format=1, name="m", channels=["x"], patterns=patterns, **fields)


def ask(service, stream, **query):
    query = {"stream": stream, "model": "m", "pattern": "sine", "start": 0, "end": 10, **query}
    return service.http.get("/v1/trace", params=query)


@pytest.mark.parametrize("fields", [{}, {"period": 1.0}, {"filters": [Filter(kind="difference")]}], ids=str)
def test_a_replay_passes_through_the_states_of_a_recognizer_that_saw_everything(service, fields):
    model, stream = model_of(**fields), f"trace/{list(fields)}"
    service.push(model)
    service.post(stream, **batch_of(["noise", "X"], np.column_stack([-VALUES, VALUES]), TIMES))
    trace = ask(service, stream, start=700, end=2000, every=7).json()

    assert [column["index"] for column in trace["columns"]] == list(range(706, 900, 7))
    assert trace["channels"] == ({} if "filters" in fields else {"x": "X"})
    recognizer = Recognizer(model)
    for column in trace["columns"]:
        part = slice(recognizer.position, column["index"] + 1)
        recognizer.feed(VALUES[part, None], TIMES[part])
        state = recognizer.state()[1]
        assert column["mu"] == pytest.approx(state.mu, abs=6e-4)
        assert column["windowed"] == pytest.approx(state.windowed, abs=6e-4)
    assert trace["decision"]["start"] == state.decision.start


def test_it_says_what_is_missing_or_too_much(service):
    service.push(model_of(), streams="trace-in*")
    for stream in ("trace-in", "trace-out"):
        service.post(stream, values=[1, 2, 3])
    assert ask(service, "trace-in", start=50, end=60).json()["columns"] == []
    for query, status, words in [
        ({"stream": "trace-out"}, 404, "does not watch"),
        ({"stream": "trace-none"}, 404, "no stream"),
        ({"model": "none"}, 404, "no model"),
        ({"pattern": "none"}, 404, "no pattern"),
        ({"end": 257}, 422, "256 columns"),
        ({"start": 11}, 422, "256 columns"),
    ]:
        reply = ask(service, **{"stream": "trace-in", **query})
        assert reply.status_code == status
        assert words in reply.json()["detail"]
