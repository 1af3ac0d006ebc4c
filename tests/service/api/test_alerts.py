import json
import socket as sockets

import pytest
from websockets.exceptions import ConnectionClosed

from tests.servers import wait_for
from tests.workload import BUMP, MODEL, as_list, content, generate, scanned

WHOLE = [*BUMP.tolist(), *[0] * 10]


def receive(socket, count=1):
    return [json.loads(socket.recv(30)) for _ in range(count)]


def test_a_subscriber_starts_now_and_resumes_from_any_cursor(service):
    service.push(MODEL)
    service.post("resumed-0", values=WHOLE)
    values = generate(6, 3000)
    with service.websocket("/v1/ws/alerts?cursor=&stream=resumed-*&pattern=&status=") as socket:
        (ready,) = receive(socket)
        for start in range(0, 3000, 500):
            for stream in range(1, 6):
                service.post(f"resumed-{stream}", values=as_list(values[start : start + 500]))
        frames = receive(socket, 5 * len(scanned(values)))
    assert [content(one["alert"]) for one in frames if one["alert"]["stream"] == "resumed-3"] == scanned(
        values
    )
    for place, frame in ((0, ready), (40, frames[39])):
        with service.websocket(f"/v1/ws/alerts?cursor={frame['cursor']}&stream=resumed-*") as socket:
            again = receive(socket, 1 + len(frames) - place)[1:]
        assert sorted(map(str, (one["alert"] for one in again))) == sorted(
            str(one["alert"]) for one in frames[place:]
        )


def test_pages_are_oldest_first_and_latest_gives_the_newest(service):
    service.push(MODEL)
    names = [f"paged-{number}" for number in range(20)]
    for name in names:
        service.post(name, values=WHOLE)

    def page(**query):
        return service.http.get(
            "/v1/alerts", params={"stream": "paged-*", "status": "matched", **query}
        ).json()

    first = page(limit=7)
    rest, newest = page(cursor=first["cursor"]), page(cursor="latest", limit=3)
    assert [alert["stream"] for alert in first["alerts"] + rest["alerts"]] == names
    assert newest["alerts"] == rest["alerts"][-3:]
    assert page(cursor=rest["cursor"])["alerts"] == page(cursor=newest["cursor"])["alerts"] == []
    assert page(pattern="saw")["alerts"] == page(model="other")["alerts"] == []


@pytest.mark.parametrize("query", ["cursor=nonsense", "cursor=%C3%A9", "status=done"])
def test_a_bad_subscription_is_told_why(service, query):
    word = query.partition("=")[0]
    assert word in service.http.get(f"/v1/alerts?{query}").json()["detail"]
    with service.websocket(f"/v1/ws/alerts?{query}") as socket:
        assert word in receive(socket)[0]["detail"]
        with pytest.raises(ConnectionClosed, match="1008"):
            socket.recv(30)


def test_alerts_that_are_trimmed_or_lost_leave_a_gap(start_service, store):
    service = start_service(alert_retention=4)
    service.push(MODEL)
    service.post("kept", values=WHOLE)
    old = service.http.get("/v1/alerts").json()["cursor"]
    for _ in range(3):
        service.post("kept", values=WHOLE)
    assert not service.http.get("/v1/alerts", params={"cursor": old}).json()["gap"]  # it is just whole
    service.post("kept", values=WHOLE)
    page = service.http.get("/v1/alerts", params={"cursor": old}).json()
    assert (page["gap"], len(page["alerts"])) == (True, 6)
    assert not service.http.get("/v1/alerts?cursor=earliest").json()["gap"]

    with service.websocket(f"/v1/ws/alerts?cursor={old}") as socket:
        assert [frame["type"] for frame in receive(socket, 8)] == ["ready", "gap", *["alert"] * 6]
        store.each("FLUSHALL")
        assert receive(socket)[0]["type"] == "gap"
        assert service.post("kept", value=0, offset=5 * len(WHOLE)).json()["next"] == 0
        service.push(MODEL)
        service.post("kept", values=WHOLE)
        assert [frame["alert"]["status"] for frame in receive(socket, 2)] == ["forming", "matched"]


def test_a_stalled_subscriber_is_cut_off_delays_nobody_and_loses_nothing(start_service):
    service = start_service(slow_subscriber_seconds=1, max_subscribers=2)
    service.push(MODEL, "m" * 256)
    link = sockets.socket()
    link.setsockopt(sockets.SOL_SOCKET, sockets.SO_RCVBUF, 4096)
    link.connect(("127.0.0.1", service.settings["port"]))
    with (
        service.websocket("/v1/ws/alerts", sock=link, max_queue=1) as stalled,
        service.websocket("/v1/ws/alerts", max_queue=None) as quick,
    ):
        receive(stalled), receive(quick)
        with (
            service.websocket("/v1/ws/alerts") as third,
            pytest.raises(ConnectionClosed, match=r"1013.*limit"),
        ):
            third.recv(30)
        sent = service.post("s" * 256, values=WHOLE * 3500).json()["alerts"]
        assert [frame["alert"] for frame in receive(quick, len(sent))] == sent
        wait_for(lambda: service.metric("foreshape_slow_subscribers_total") == 1)
        frames = []
        with pytest.raises(ConnectionClosed, match=r"1013.*too slow"):
            frames += map(json.loads, stalled)
    with service.websocket(f"/v1/ws/alerts?cursor={frames[-1]['cursor']}") as resumed:
        frames += receive(resumed, 1 + len(sent) - len(frames))[1:]
    assert [frame["alert"] for frame in frames] == sent
