"""Seeded, generated input for a service of the test's own. Nothing may get a 500, or no answer."""

import json
import os
import subprocess
import sys
from urllib.parse import urlencode

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import foreshape
from foreshape.model import parse
from tests import servers, workload

NUMBERS = st.one_of(
    st.floats(), st.integers(), st.sampled_from([0, 1, -1, 0.5, 2, 1e-300, 1e308, 2**53, 2**63, 10**400])
)
WORDS = st.sampled_from(["", "value", "crisp", "level-gain", "linear", "difference", "2020-01-01T00:00:00Z"])
ANYTHING = st.recursive(
    st.one_of(NUMBERS, WORDS, st.none(), st.booleans(), st.text(max_size=8)),
    lambda inner: st.lists(inner, max_size=3) | st.dictionaries(WORDS, inner, max_size=3),
    max_leaves=6,
)
TIMES = NUMBERS | st.datetimes().map(lambda time: time.isoformat()) | st.text("0129-:T Z+.", max_size=30)
TICK = st.floats(-10, 10) | NUMBERS | st.none()
BATCHES = st.fixed_dictionaries(
    {"stream": st.sampled_from(["a", "b/c"]) | st.text(max_size=5)},
    optional={"offset": st.integers(0, 5) | NUMBERS},
).flatmap(
    lambda base: st.one_of(
        st.fixed_dictionaries({"value": TICK | ANYTHING}, optional={"time": TIMES}),
        st.fixed_dictionaries(
            {
                "values": st.lists(TICK, max_size=2)
                | st.dictionaries(WORDS, st.lists(TICK, max_size=2))
                | ANYTHING
            },
            optional={"times": st.lists(TIMES, max_size=2)},
        ),
    ).map(lambda ticks: base | ticks)
)
FRAMES = st.one_of(
    BATCHES.map(json.dumps),
    BATCHES.map(json.dumps).map(str.encode),
    ANYTHING.map(json.dumps),
    st.text(),
    st.binary(),
    st.sampled_from(["[" * 100_000, '{"stream": "\\ud800", "value": 1}', '{"stream": "a", "value": 1e999}']),
)


def _places(node):
    """Every (container, key) in a document, with only the first item of each list of numbers."""
    for key in node if isinstance(node, dict) else range(min(1, len(node))):
        yield node, key
        if isinstance(node[key], dict | list):
            yield from _places(node[key])


@st.composite
def model_files(draw):
    """A good model, with all of its defaults spelt out, and then a field or two changed or removed."""
    document = workload.MODEL.model_dump(mode="json")
    for _ in range(draw(st.integers(1, 2))):
        places = list(_places(document))
        node, key = places[draw(st.integers(0, len(places) - 1))]
        if draw(st.integers(0, 9)) == 9:
            del node[key]
        else:
            node[key] = draw(st.floats(0, 2) | NUMBERS | WORDS | ANYTHING)
    return json.dumps(document)


@pytest.fixture(scope="module")
def target():
    with servers.store() as store, servers.service(redis_url=store.url) as service:
        service.push(workload.MODEL)
        service.push(workload.MODEL.model_copy(update={"period": 5.0}), name="gridded")
        yield service
        assert "Traceback" not in service.log()


@settings(max_examples=400)
@given(model_files() | st.binary())
def test_a_model_file_is_refused_clearly_or_runs(text):
    try:
        recognizer = foreshape.Recognizer(parse(text))
    except foreshape.InputError as refusal:
        assert 0 < len(str(refusal)) < 500  # noqa: PT017
    else:
        values = workload.generate(0, 300)
        alerts = recognizer.update(values, times=range(300))
        assert all(0 <= alert.degree <= 1 and alert.start <= alert.index < 300 for alert in alerts)


@settings(max_examples=100)
@given(text=model_files() | st.binary())
def test_a_pushed_model_is_refused_or_breaks_no_stream(target, text):
    reply = target.http.put("/v1/models/tried", content=text, params={"streams": "tried"})
    assert reply.status_code in (200, 400, 422), reply.text
    assert target.post("tried", values=workload.as_list(workload.generate(0, 150))).is_success
    assert target.http.get("/v1/streams/tried/state").is_success


@settings(max_examples=150)
@given(frames=st.lists(FRAMES, max_size=8))
def test_every_frame_gets_one_reply_in_order(target, frames):
    with target.websocket("/v1/ws/ticks") as line:
        for frame in [*frames, '{"stream": "last", "values": [1, 2, 3, 4, 5, 6, 7]}']:
            line.send(frame)
        statuses = [json.loads(line.recv(30)).get("status", 200) for _ in frames]
        assert json.loads(line.recv(30))["accepted"] == 7
    assert all(status < 500 for status in statuses)


@given(
    path=st.sampled_from(["/v1/ws/alerts", "/v1/ws/streams/a"]),
    query=st.dictionaries(
        st.sampled_from(["cursor", "stream", "pattern", "status", "tail"]), st.text() | NUMBERS.map(str)
    ),
    frame=FRAMES,
)
def test_a_subscription_is_answered_or_refused(target, path, query, frame):
    with target.websocket(f"{path}?{urlencode(query)}") as line:
        first = json.loads(line.recv(30))
        if "status" in first:
            assert 400 <= first["status"] < 500
        else:
            line.send(frame)
            assert line.ping().wait(30)


def test_schemathesis_finds_no_server_error_and_no_undocumented_reply(target, tmp_path):
    command = [sys.executable, "-m", "schemathesis.cli", "run", f"{target.url}/openapi.json", "--seed", "1"]
    command += ["--checks", "not_a_server_error,response_schema_conformance,content_type_conformance"]
    command += ["--max-examples", "15", "--request-timeout", "30", "--generation-database", "none"]
    command += ["--suppress-health-check", "too_slow,data_too_large"]  # of its own generators
    if not os.environ.get("FORESHAPE_TEST_THOROUGH"):  # each request to teach starts a process
        command += ["--phases", "examples,fuzzing", "--exclude-path-regex", "^/v1/teaching/"]
    ended = subprocess.run(command, cwd=tmp_path, capture_output=True, text=True, timeout=1800)
    assert ended.returncode == 0, ended.stdout + ended.stderr
