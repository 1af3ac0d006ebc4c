import json
from urllib.parse import quote

import pytest

import foreshape
from tests.workload import BUMP, MODEL, as_list, generate, logged

HALF = BUMP[:18].tolist()


@pytest.mark.parametrize(
    "name",
    [
        "plant/line-2/temp",
        "a/state",
        "a/ticks",
        "/",
        "../up",
        "100%",
        "%2F",
        "温度 ?#&+",
        "{tag}[1]*",
        "é" * 256,
    ],
)
def test_every_accepted_name_works_on_every_route(service, name):
    service.push(MODEL, streams=name)
    escaped = quote(name, safe="")
    assert service.post(name, values=HALF).json()["alerts"][0]["stream"] == name
    assert service.http.get(f"/v1/streams/{escaped}").json()["stream"] == name
    assert service.http.get(f"/v1/streams/{escaped}/state").json()["stream"] == name
    assert service.http.get(f"/v1/streams/{escaped}/ticks").json()["values"] == {"value": HALF}
    assert list(logged(service, stream=name)) == [name]
    with service.websocket(f"/v1/ws/streams/{escaped}") as socket:
        assert json.loads(socket.recv(30))["stream"] == name
    assert service.http.delete(f"/v1/streams/{escaped}").status_code == 204
    assert service.http.get(f"/v1/streams/{escaped}").status_code == 404


def test_plain_slashes_work_too(service):
    service.http.post("/v1/streams/plain/slash/ticks", json={"value": 1}).raise_for_status()
    assert service.http.get("/v1/streams/plain%2Fslash").json()["next"] == 1


@pytest.mark.parametrize("escaped", ["%2E", "%2E%2E", "a%0Ab", "a%00", "%FF", "x" * 257])
def test_the_few_names_that_cannot_work_are_refused(service, escaped):
    for reply in (
        service.http.post(f"/v1/streams/{escaped}/ticks", json={"value": 1}),
        service.http.get(f"/v1/streams/{escaped}"),
    ):
        assert reply.status_code == 422
        assert "cannot name a stream" in reply.json()["detail"]


def test_the_list_pages_in_order_and_filters(service):
    service.push(MODEL, streams="Listed-1*")
    names = [f"Listed-{number:03}" for number in range(250)]
    batches = [{"stream": name, "values": HALF if name.endswith("7") else [2]} for name in names]
    service.http.post(
        "/v1/ticks", json={"batches": [*batches, {"stream": "Listed-1xy", "value": {"x": 1, "y": 2}}]}
    )

    def listed(**filters):
        found, cursor = [], ""
        while cursor is not None:
            page = service.http.get("/v1/streams", params={"cursor": cursor, "limit": 40, **filters}).json()
            assert page["total"] > 250
            found, cursor = found + [one["stream"] for one in page["streams"]], page["cursor"]
        return found

    assert listed(search="listed-") == [*names[:200], "Listed-1xy", *names[200:]]
    assert listed(model="shapes") == names[100:200]
    assert listed(search="listed-", open=True) == names[107:200:10]
    (one,) = service.http.get("/v1/streams?search=Listed-107").json()["streams"]
    assert (one["last"], one["models"], len(one["open"])) == ({"value": HALF[-1]}, ["shapes"], 1)


def test_a_range_of_ticks_is_cut_to_what_is_kept(service):
    for start in range(0, 16_000, 4000):
        service.post("range", values=list(range(start, start + 4000)))

    def values(query):
        ticks = service.http.get(f"/v1/streams/range/ticks?{query}").json()
        assert ticks["values"]["value"][:1] in ([], [ticks["start"]])
        return ticks["values"]["value"]

    assert values("start=15000&end=15002") == [15_000, 15_001, 15_002]
    assert values("start=-2") == [15_998, 15_999]
    assert values("start=0&end=10") == values("start=99999") == []
    assert values("") == list(range(6000, 16_000))


def test_the_state_is_that_of_a_recognizer(service):
    service.push(MODEL)
    values = [*as_list(generate(2, 700)), *HALF]
    service.post("stateful", values=values[:600])
    service.post("stateful", values=values[600:])
    recognizer = foreshape.Recognizer(MODEL)
    recognizer.update(values)
    state = service.http.get("/v1/streams/stateful/state").json()
    assert state["models"][0]["patterns"] == [one.model_dump(mode="json") for one in recognizer.state()]
    assert [alert["index"] for alert in state["open"]] == [one.index for one in recognizer.open_alerts()]


def test_a_viewer_gets_every_tick_and_the_last_state(service):
    service.push(MODEL)
    values = as_list(generate(3, 4000))
    with service.websocket("/v1/ws/streams/viewed?tail=4000") as socket:
        assert json.loads(socket.recv(30)) == {"type": "absent"}
        seen = []
        for stop in (10, 11, 300, 4000):
            service.post("viewed", values=values[len(seen) : stop])
            frame = json.loads(socket.recv(30))
            assert (frame["ticks"]["start"], frame["next"]) == (len(seen), stop)
            seen += frame["ticks"]["values"]["value"]
            assert frame["models"] == service.http.get("/v1/streams/viewed/state").json()["models"]
        assert seen == values
        service.http.delete("/v1/streams/viewed")
        assert json.loads(socket.recv(30)) == {"type": "absent"}


def test_deleting_fades_what_is_open_and_the_name_begins_anew(service):
    service.push(MODEL)
    (first,) = service.post("reborn", values=HALF).json()["alerts"]
    service.http.delete("/v1/streams/reborn")
    (second,) = service.post("reborn", values=HALF, offset=0).json()["alerts"]
    alerts = service.http.get("/v1/alerts?stream=reborn").json()["alerts"]
    assert first["id"] != second["id"]
    assert [(one["id"], one["status"], one.get("reason")) for one in alerts] == [
        (first["id"], "forming", None),
        (first["id"], "faded", "gap"),
        (second["id"], "forming", None),
    ]
