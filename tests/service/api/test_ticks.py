import json
import time

import numpy as np
import pytest

from foreshape_service.wire.fields import MAX_BATCHES, MAX_CHANNELS, MAX_TICKS
from tests import servers
from tests.workload import BUMP, MODEL, as_list, content, generate, logged, scanned


def counts(reply):
    return [reply.raise_for_status().json()[name] for name in ("accepted", "skipped", "ignored", "next")]


def kept(service, stream):
    return service.http.get(f"/v1/streams/{stream}/ticks").json()


def test_every_form_of_batch_is_kept_exactly(service):
    service.post("forms", value=0.1 + 0.2)
    service.post("forms", value=None)
    service.post("forms", values=[5e-324, None, -1.7976931348623157e308])
    service.post("forms", value={"value": 3}, time="2020-01-01T01:00:00.123456789+01:00")
    service.post("forms", values={"value": [4, 5]}, times=[1577836801.25, "2020-01-01T00:00:02"])
    ticks = kept(service, "forms")
    assert ticks["values"] == {"value": [0.1 + 0.2, None, 5e-324, None, -1.7976931348623157e308, 3, 4, 5]}
    assert ticks["times"] == [None] * 5 + [
        "2020-01-01T00:00:00.123456789Z",
        "2020-01-01T00:00:01.250000000Z",
        "2020-01-01T00:00:02.000000000Z",
    ]


def test_channels_go_by_name_and_an_unnamed_one_fits_a_stream_of_one(service):
    service.post("xy", values={"x": [1], "y": [2]})
    service.post("xy", value={"y": 4, "x": 3})
    service.post("x", value={"x": 1})
    service.post("x", value=2)
    assert kept(service, "xy")["values"] == {"x": [1, 3], "y": [2, 4]}
    assert kept(service, "x")["values"] == {"x": [1, 2]}
    assert service.post("xy", value={"x": 5}).json()["channels"] == ["x", "y"]


def test_offsets_skip_repeats_and_refuse_holes(service):
    assert counts(service.post("offsets", values=[0, 1, 2], offset=0)) == [3, 0, 0, 3]
    assert counts(service.post("offsets", values=[0, 1, 2], offset=0)) == [0, 3, 0, 3]
    assert counts(service.post("offsets", values=[2, 3], offset=2)) == [1, 1, 0, 4]
    hole = service.post("offsets", values=[5], offset=5)
    assert (hole.status_code, hole.json()["next"]) == (409, 4)
    assert kept(service, "offsets")["values"] == {"value": [0, 1, 2, 3]}


def test_only_a_tick_begins_a_stream(service):
    assert counts(service.post("unborn", values=[])) == [0, 0, 0, 0]
    assert service.post("unborn", value=1, offset=7).json()["next"] == 0
    assert service.http.get("/v1/streams/unborn").status_code == 404


def test_a_late_tick_takes_a_position_only_with_an_offset(service):
    assert counts(service.post("late", values=[1, 2, 3, 4], times=[10, 12, 12, 11])) == [2, 2, 2, 2]
    assert counts(service.post("late", value=2, time=12)) == [0, 1, 1, 2]
    assert counts(service.post("late", values=[5, 6], times=[5, 13], offset=2)) == [2, 0, 1, 4]
    stream = service.http.get("/v1/streams/late").json()
    assert (stream["ignored"], stream["time"]) == (1, "1970-01-01T00:00:13Z")


def test_late_ticks_sent_with_offsets_give_the_alerts_of_scan(service):
    service.push(MODEL)
    values = generate(1, 3000)
    times = 1_600_000_000 * 10**9 + np.arange(3000) * 1001
    times[np.random.default_rng(1).random(3000) < 0.02] -= 5000
    for start in range(0, 3000, 97):
        part = slice(start, start + 97)
        service.post("disorder", offset=start, **servers.batch_of(["value"], values[part], times[part]))
    assert logged(service, stream="disorder")["disorder"] == scanned(values, times.astype("datetime64[ns]"))


def test_one_wrong_clock_reading_does_not_block_a_stream(service):
    now = time.time()
    refused = service.post("clock", values=[1, 2], times=[now - 1, now + 86_400])
    assert refused.status_code == 422
    assert "tick 1" in refused.json()["detail"]
    assert counts(service.post("clock", value=1, time=now)) == [1, 0, 0, 1]


@pytest.mark.parametrize(
    ("body", "status", "words"),
    [
        ("", 400, "not JSON"),
        ('{"values": [1, 2', 400, "not JSON"),
        ("[1, 2]", 422, "object"),
        ("{}", 422, "`value` or `values`"),
        ('{"values": [1, "2"]}', 422, "values[1]: not a number"),
        ('{"values": [1, true]}', 422, "values[1]: not a number"),
        ('{"values": {"value": [1, "x"]}}', 422, "values.value[1]: not a number"),
        ('{"values": [1, Infinity]}', 422, "values[1]: not a finite number"),
        ('{"value": 1e999}', 422, "not a finite number"),
        ('{"value": 1, "values": [1]}', 422, "not both"),
        ('{"values": {"other": [1]}}', 422, "'other'"),
        ('{"values": {}}', 422, "at least one channel"),
        ('{"values": {"a": [1], "b": []}}', 422, "differ in length"),
        ('{"values": [1, 2], "times": [1]}', 422, "2 ticks but 1 times"),
        ('{"value": 1, "time": "noon"}', 422, "'noon'"),
        ('{"value": 1, "offset": -1}', 422, "offset"),
        ('{"value": 1, "ofset": 1}', 422, "ofset: no such field"),
        pytest.param(json.dumps({"values": [0] * (MAX_TICKS + 1)}), 413, "at most", id="ticks"),
        pytest.param(
            json.dumps({"value": dict.fromkeys(range(MAX_CHANNELS + 1), 0)}), 413, "at most", id="channels"
        ),
    ],
)
def test_a_bad_batch_gets_one_message_and_changes_nothing(service, body, status, words):
    service.post("refusing", value=0, offset=0)
    reply = service.http.post("/v1/streams/refusing/ticks", content=body)
    assert (reply.status_code, reply.headers["content-type"]) == (status, "application/problem+json")
    assert words in reply.json()["detail"]
    assert kept(service, "refusing")["next"] == 1


def test_each_of_many_batches_has_its_own_result(service):
    batches = [
        {"stream": "many-a", "values": [1, 2]},
        {"stream": "many-b", "value": "x"},
        7,
        {"stream": "..", "value": 1},
        {"stream": "many-a", "value": 3, "offset": 9},
        {"stream": "many-a", "value": 3, "offset": 2},
    ]
    results = service.http.post("/v1/ticks", json={"batches": batches}).json()["results"]
    assert [(one.get("status"), one.get("next")) for one in results] == [
        (None, 2),
        *[(422, None)] * 3,
        (409, 2),
        (None, 3),
    ]
    assert service.http.post("/v1/ticks", json={"batches": [{}] * (MAX_BATCHES + 1)}).status_code == 413


def test_a_websocket_answers_in_order_and_each_alert_goes_to_its_own_batch(service):
    service.push(MODEL)
    streams = {f"socket-{seed}": generate(seed, 900) for seed in range(3)}
    frames = [
        {"stream": name, "value": as_list(values[at : at + 1])[0]}
        for at in range(900)
        for name, values in streams.items()
    ]
    with service.websocket("/v1/ws/ticks", max_queue=None) as socket:
        socket.send("not JSON")
        for frame in frames:
            socket.send(json.dumps(frame))
        assert json.loads(socket.recv(30))["status"] == 400
        replies = [json.loads(socket.recv(30)) for _ in frames]
    for place, values in enumerate(streams.values()):
        own = replies[place::3]
        assert [reply["next"] for reply in own] == list(range(1, 901))
        assert all(alert["index"] == reply["next"] - 1 for reply in own for alert in reply["alerts"])
        assert [content(alert) for reply in own for alert in reply["alerts"]] == scanned(values)


def test_a_batch_far_longer_than_the_tail_gives_the_alerts_of_scan(service):
    service.push(MODEL)
    values = np.concatenate([generate(5, 60_000), BUMP[:18]])
    alerts = service.post("long", values=as_list(values)).json()["alerts"]
    assert list(map(content, alerts)) == scanned(values)
    ticks = kept(service, "long")
    assert (ticks["start"], ticks["values"]["value"]) == (len(values) - 10_000, as_list(values[-10_000:]))


def test_a_batch_that_would_raise_too_many_alerts_is_refused_whole(service):
    pattern = {"corridors": [{"centre": [0], "tolerance": 1}], "expect": {"event": "x[1]", "horizon": 1}}
    model = {"format": 1, "patterns": [{"name": "always", **pattern}]}
    service.http.put("/v1/models/always", json=model).raise_for_status()
    service.post("flood", value=0)
    assert service.post("flood", values=[0] * 60_000).status_code == 413
    assert [alert["index"] for alert in service.post("flood", value=0).json()["alerts"]] == [1]


def test_a_sender_that_leaves_without_its_replies_loses_nothing_that_arrived(service):
    with service.websocket("/v1/ws/ticks", max_queue=None) as socket:
        for _ in range(100):
            socket.send(json.dumps({"stream": "hasty", "value": 1}).ljust(1000))
    servers.wait_for(lambda: kept(service, "hasty").get("next") == 100)


def test_a_receipt_holds_all_of_many_alerts(service):
    service.push(MODEL, "crowded", streams="crowded")
    values = generate(3, 30_000)
    receipt = service.post("crowded", values=as_list(values)).json()
    alerts = [content(alert) for alert in receipt.pop("alerts") if alert["model"] == "crowded"]
    assert receipt == {"accepted": len(values), "skipped": 0, "ignored": 0, "next": len(values)}
    assert len(alerts) > 100
    assert alerts == scanned(values)


@pytest.mark.parametrize(
    "name", ["a%2Fticks", "a/b/ticks/c", "%252F%25", "z%C3%A4hler", "%FF", "%0A", "x" * 257]
)
@pytest.mark.parametrize("body", [b'{"value": 1, "offset": 0}', b'{"value": "1"}', b"{"])
def test_the_shortcut_answers_as_the_route_does(service, name, body):
    replies = []
    for query in ("", "?&"):  # a query leads past the shortcut
        replies.append(service.http.post(f"/v1/streams/both-{name}/ticks{query}", content=body))
        if replies[-1].is_success:
            assert service.http.delete(f"/v1/streams/both-{name.replace('/', '%2F')}").is_success
    short, routed = [(own.status_code, own.headers["content-type"], own.text) for own in replies]
    assert short == routed
