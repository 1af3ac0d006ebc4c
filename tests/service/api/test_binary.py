"""Batches in binary, packed here with `struct` as a sender in any language would."""

import json
import math
import struct

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from foreshape_service.api.batches import one_batch
from foreshape_service.cooperative import go_on
from foreshape_service.wire.fields import MAX_BATCHES, MAX_TICKS
from tests.workload import MODEL, content, generate, scanned


def packed(rows, row="<d", **head):
    text = json.dumps({"ticks": len(rows)} | head).encode()
    return text + b"\0" + b"".join(struct.pack(row, *cells) for cells in rows)


def post(service, stream, body):
    return service.http.post(f"/v1/streams/{stream}/ticks", content=body)


VALUES = st.floats(allow_infinity=False)


@given(st.lists(st.tuples(st.integers(-(9 * 10**18), 9 * 10**18), VALUES, VALUES), min_size=1), st.text())
def test_binary_and_json_give_the_same_bits(rows, name):
    channels = [name, name + "\0"]
    times, *columns = zip(*rows, strict=True)
    columns = [[None if math.isnan(cell) else cell for cell in column] for column in columns]
    values = dict(zip(channels, columns, strict=True))
    texts = [f"{np.datetime64(time, 'ns')}Z" for time in times]
    text = json.dumps({"values": values, "times": texts, "offset": 7, "backfill": True})
    wanted, *wanted_rest = one_batch(text.encode(), go_on)
    got, *rest = one_batch(
        packed(rows, "<qdd", channels=channels, timed=True, offset=7, backfill=True), go_on
    )
    assert (got.channels, rest) == (wanted.channels, wanted_rest)
    assert (got.values.tobytes(), got.times.tolist()) == (wanted.values.tobytes(), wanted.times.tolist())


@pytest.mark.parametrize("size", [700, 30_000])
def test_binary_batches_raise_the_alerts_of_scan_and_may_be_repeated(service, size):
    stream = f"binary-{size}"
    service.push(MODEL, stream, streams=stream)
    values, alerts = generate(3, 30_000), []
    for start in range(0, len(values), size):
        body = packed(values[start : start + size, None], offset=start)
        alerts += post(service, stream, body).raise_for_status().json()["alerts"]
        assert post(service, stream, body).json()["accepted"] == 0
    assert [content(alert) for alert in alerts if alert["model"] == stream] == scanned(values) != []


@pytest.mark.parametrize(
    ("body", "status", "words"),
    [
        (packed([(1,), (2,)], "<f"), 400, "2 rows of 1 float64 take 16 bytes, but 8 follow"),
        (packed([(1, 2)], "<qd"), 400, "take 8 bytes, but 16 follow"),
        (packed([(1,)], timed=True), 400, "an int64 time and 1 float64 take 16 bytes"),
        (packed([(1,), (math.inf,)]), 422, "in row 1, a value is infinite"),
        (packed([(-(2**63), 1)], "<qd", timed=True), 422, "in row 0, the time is out of range"),
        (packed([(1.7e9, 1)], "<dd", timed=True), 422, "ahead of the service's clock"),
        (packed([(1, 2)], "<dd", channels=["x", "x"]), 422, "'x' is named twice"),
        (packed([], channels=[]), 422, "channels"),
        (packed([], channels=list(map(str, range(65)))), 413, "channels"),
        (packed([], ticks=MAX_TICKS + 1), 422, "1000000"),
        (packed([], offset=-1), 422, "offset"),
        (packed([], stream="a"), 422, "stream: no such field"),
        (b'{"value": 1}\0', 422, "a zero byte ends the head of a binary batch"),
        ('{"value": 1}'.encode("utf-16"), 400, "not JSON"),
        (struct.pack("<dd", 1, 2), 400, "a zero byte ends the head of a binary batch"),
    ],
    ids=range(15),
)
def test_a_wrong_batch_is_refused_whole(service, body, status, words):
    reply = post(service, "binary-wrong", body)
    assert (reply.status_code, words in reply.json()["detail"]) == (status, True), reply.text
    assert service.http.get("/v1/streams/binary-wrong").status_code == 404


def test_batches_end_to_end_have_a_result_each(service):
    body = b"".join(
        [
            packed([(0,), (math.nan,)], stream="binary-a"),
            packed([(-math.inf,)], stream="binary-a"),
            packed([], stream="binary-b"),
            packed([(5, 1, 2)], "<qdd", stream="binary-b", channels=["x", "y"], timed=True),
        ]
    )
    results = service.http.post("/v1/ticks", content=body).json()["results"]
    assert [result.get("status", result.get("accepted")) for result in results] == [2, 422, 0, 1]
    assert service.http.get("/v1/streams/binary-a/ticks").json()["values"] == {"value": [0, None]}
    kept = service.http.get("/v1/streams/binary-b/ticks").json()
    assert (kept["values"], kept["times"]) == ({"x": [1], "y": [2]}, ["1970-01-01T00:00:00.000000005Z"])


@pytest.mark.parametrize(
    ("rest", "status"),
    [(b"{}", 400), (packed([(1,)]), 422), (packed([], stream="binary-c") * MAX_BATCHES, 413)],
    ids=["no zero byte", "no stream", "too many"],
)
def test_a_wrong_head_refuses_all_batches(service, rest, status):
    body = packed([(1,)], stream="binary-c") + rest
    assert service.http.post("/v1/ticks", content=body).status_code == status
    assert service.http.get("/v1/streams/binary-c").status_code == 404


def test_a_websocket_takes_both_forms(service):
    with service.websocket("/v1/ws/ticks") as socket:
        socket.send(packed([(1,), (2,)], stream="binary-socket"))
        socket.send(b'{"stream": "binary-socket", "value": 3}')
        assert [json.loads(socket.recv(30))["next"] for _ in range(2)] == [2, 3]
