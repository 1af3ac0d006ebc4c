"""Streams as real senders send them, on a real service."""

import time

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from foreshape import Model
from foreshape.model import Corridor, Pattern
from tests.servers import wait_for
from tests.workload import BUMP, MODEL, as_list, generate, logged, scanned

EPOCH = 1_700_000_000
PAIR = Model(
    format=1,
    name="pair",
    channels=["a", "b"],
    patterns=[
        Pattern(name="both", corridors=[Corridor(centre=[BUMP.tolist(), (-BUMP).tolist()], tolerance=0.6)])
    ],
)
PULSE = Model.of(
    name="pulse",
    period=0.1,
    hold=3600.0,
    patterns=[
        Pattern(name="pulse", corridors=[Corridor(centre=[5.0] * 10 + [0.0] * 10, tolerance=0.5)], wait=0.0)
    ],
)


def details(service, stream):
    return service.http.get(f"/v1/streams/{stream}").json()


def kept(service, stream):
    return service.http.get(f"/v1/streams/{stream}/ticks").json()["values"]


def write(service, *lines, **query):
    return service.http.post("/api/v2/write", content="\n".join(lines), params={"precision": "s", **query})


@pytest.fixture
def policy(service):
    def put(name="test", **fields):
        return service.http.put(f"/v1/policies/{name}", json=fields)

    yield put
    for own in service.http.get("/v1/policies").json()["policies"]:
        service.http.delete(f"/v1/policies/{own['name']}")


def test_any_order_and_split_within_the_lateness_gives_the_alerts_of_scan(start_service):
    services, names = [start_service("--lateness", "10min") for _ in range(2)], iter(range(10**6))
    services[0].push(PAIR)

    @settings(max_examples=15)
    @given(st.integers(0, 2**32), st.integers(1, 40))
    def check(seed, requests):
        random, stream = np.random.default_rng(seed), f"s{next(names)}"
        a = random.normal(0, 0.1, 200).round(3) + np.tile(np.pad(BUMP, 13), 4)
        times = EPOCH + 20 * np.arange(200)
        points = [
            (t, name, x) for name, own in (("a", a), ("b", -a)) for t, x in zip(times, own, strict=True)
        ]
        points += [points[at] for at in random.integers(0, 400, 20)]  # some come twice
        order = np.argsort([t + random.uniform(0, 599) for t, _, _ in points])
        for piece in np.array_split(order, requests):
            lines = (f"{stream} {name}={x} {t}" for t, name, x in (points[at] for at in piece))
            assert write(services[random.integers(2)], *lines).status_code == 204
        reply = services[0].post(stream, value={"a": 0}, time=int(times[-1]) + 600).json()
        assert (reply["next"], reply["waiting"], details(services[1], stream)["late"]) == (200, 1, None)
        assert logged(services[1], stream=stream)[stream] == scanned(np.c_[a, -a], times, PAIR) != []

    check()


def test_waiting_ticks_survive_a_kill_and_leave_by_the_clock(start_service, store):
    service = start_service(lateness=2)
    service.push(MODEL)
    values = np.nan_to_num(generate(3, 300))
    times = EPOCH + np.arange(300) / 1000
    reply = service.post("s", values=as_list(values[::2]), times=times[::2].tolist()).json()
    assert reply == {"accepted": 150, "skipped": 0, "ignored": 0, "next": 0, "alerts": [], "waiting": 150}
    service.kill()
    time.sleep(2)  # the outage under test, which does not count as waiting
    service.start()
    assert (
        service.post("s", values=as_list(values[1::2]), times=times[1::2].tolist()).json()["waiting"] == 300
    )
    wait_for(lambda: details(service, "s")["next"] == 300)
    assert logged(service)["s"] == scanned(values, times) != []
    wait_for(lambda: not any(any(store.each("KEYS", key)) for key in ("*:due", "*:backlog", "*:waiting:*")))


def test_the_closest_policy_counts_and_a_change_reaches_waiting_ticks(service, policy):
    policy("all", streams="hall/*", lateness=5, keep=60)
    policy("one", streams="hall/press", lateness=3600)
    service.post("hall/press", value=1, time=EPOCH)
    assert (details(service, "hall/press")["lateness"], details(service, "hall/press")["waiting"]) == (
        3600,
        1,
    )
    assert service.http.get("/v1/policies/one").json()["lateness"] == 3600
    assert service.post("hall/lathe", value=1, time=EPOCH, offset=0).json()["next"] == 1
    policy("one", streams="hall/press", lateness=0)
    wait_for(lambda: details(service, "hall/press")["next"] == 1)
    assert [policy(**bad).status_code for bad in ({"lateness": -1}, {"latenes": 1}, {"streams": ""})] == [
        422
    ] * 3
    assert service.http.delete("/v1/policies/none").status_code == 404


def test_late_ticks_are_counted_but_repeats_are_not(service, policy):
    policy(streams="tardy", lateness=20)
    service.post("tardy", values=[1, 2, 3, 4], times=[EPOCH + own for own in (0, 30, 60, 90)])
    reply = service.post("tardy", values=[2, 9, 4, 5], times=[EPOCH + own for own in (30, 50, 90, 80)]).json()
    assert [reply[key] for key in ("accepted", "skipped", "ignored", "next", "waiting")] == [1, 3, 2, 3, 2]
    late = details(service, "tardy")["late"]
    assert (late["ticks"], late["seconds"]) == (1, 40)
    assert 40 < late["lateness"] < 50
    assert "1 tick came too late to be used, by up to 40 s" in details(service, "tardy")["notes"][0]


def test_a_field_that_comes_apart_without_a_lateness_is_not_dropped_unseen(service):
    for line in ("apart a=1", "apart a=1", "apart b=2"):
        assert write(service, f"{line} {EPOCH}").status_code == 204
    late = details(service, "apart")["late"]
    assert (late["ticks"], late["seconds"], late["lateness"] > 0) == (1, 0, True)


def test_waiting_ticks_are_bounded(start_service):
    service = start_service(lateness=3600, max_waiting_bytes=1024)

    def post(stream, count):
        return service.post(stream, values=[1] * count, times=(EPOCH + np.arange(count) / 1000).tolist())

    assert post("huge", 200_001).status_code == 413
    assert post("first", 100).is_success
    wait_for(lambda: service.metric("foreshape_waiting_bytes") == 2400)
    refused = post("second", 100)
    assert (refused.status_code, "FORESHAPE_MAX_WAITING_BYTES" in refused.text) == (503, True)
    assert service.post("second", value=1).is_success
    service.http.delete("/v1/streams/first")
    wait_for(lambda: post("second", 100).is_success)


@pytest.mark.parametrize("ahead", [1800, 10**7])
def test_a_point_from_the_future_costs_that_point_alone(service, policy, ahead):
    now, stream = int(time.time()), f"leap{ahead}"
    reply = write(service, *(f"{stream} x={x} {now + own}" for x, own in ((1, -2), (2, ahead), (3, -1))))
    assert (reply.status_code, "1 point lay in the future" in reply.text) == (422, True)
    assert write(service, f"{stream} x=4 {now}").status_code == 204
    policy(streams=stream, lateness=0.1)
    assert service.post(stream, values=[5, 6], times=[now + ahead, now + 1]).json()["ignored"] == 1
    wait_for(lambda: kept(service, stream) == {"x": [1, 3, 4, 6]})
    assert details(service, stream)["ahead"] == 2


def test_a_stream_goes_on_after_its_clock_was_set_back(service):
    service.push(MODEL)
    shape, times = [*BUMP, *[0] * 10], EPOCH + np.arange(34)
    service.post("set-back", values=shape[:18], times=(times[:18] + 7200).tolist())
    assert service.post("set-back", values=shape, times=times.tolist()).json()["ignored"] == 34
    assert "reset-clock" in details(service, "set-back")["notes"][0]
    assert service.http.post("/v1/streams/set-back/reset-clock").status_code == 204
    service.post("set-back", values=shape[:5], times=times[:5].tolist())
    service.push(MODEL, "second")  # it warms up from the new clock's ticks alone
    service.post("set-back", values=shape[5:], times=times[5:].tolist())
    told = [(own["status"], own.get("reason"), own["start"]) for own in logged(service)["set-back"]]
    assert told[1:] == [("faded", "gap", 0), *[("forming", None, 18)] * 2, *[("matched", None, 18)] * 2]
    assert service.http.post("/v1/streams/nobody/reset-clock").status_code == 404


def test_a_model_stays_when_the_stream_gains_a_channel_and_another_says_why_it_does_not_watch(service):
    service.push(MODEL)
    service.push(PAIR)
    values = [*BUMP, *[0] * 10]
    for row, value in enumerate(values):
        write(service, f"stray watts={value}{',rssi=-60' * (row == 17)} {EPOCH + row}")
    assert logged(service)["stray"] == scanned(values, EPOCH + np.arange(34)) != []
    notes = " ".join(details(service, "stray")["notes"])
    assert (
        "Model 'pair' does not watch this stream: it needs 'a', 'b', and the stream has 'watts', 'rssi'"
        in notes
    )
    service.push(MODEL, "later")
    assert details(service, "stray")["models"] == ["later", "shapes"]


@pytest.mark.parametrize("size", [7, 3000])
def test_the_tail_covers_a_time_whatever_the_rate(start_service, size):
    service = start_service(tail_ticks=16)
    service.push(MODEL.model_copy(update={"period": 0.05}), streams="model")  # 32 samples, twice
    service.http.put("/v1/policies/p", json={"streams": "policy", "keep": 3.2})
    for stream in ("model", "policy", "plain"):
        for rows in np.array_split(np.arange(1500), -(-1500 // size)):
            service.post(stream, values=rows.tolist(), times=(EPOCH + rows / 100).tolist())
        values = kept(service, stream)["value"]
        assert values == list(range(1500 - len(values), 1500))
        assert len(values) == 16 if stream == "plain" else 320 <= len(values) <= 500


def pulse(service, stream, **more):
    """On for a second, and then off with nothing more to say. Gives what `scan` makes of a later tick."""
    values, times = [0, 5, 0, 0], EPOCH + np.array([0, 60, 61, 900])
    service.post(stream, values=values[:3], times=times[:3].tolist(), **more)
    return scanned(values, times, PULSE)


def test_time_passes_with_no_tick(service):
    service.push(PULSE)
    began, expected = time.monotonic(), pulse(service, "plug")
    assert [(own["status"], own["time"][17:]) for own in expected][-1] == ("matched", "22Z")
    wait_for(lambda: logged(service).get("plug") == expected)
    assert time.monotonic() - began >= 1
    service.push(PULSE, "second")  # it takes the silence for past
    assert service.post("plug", value=0, time=EPOCH + 900).json()["alerts"] == []


def test_downtime_invents_nothing_and_delayed_ticks_find_the_stream_where_it_was(start_service):
    service = start_service()
    service.push(PULSE)
    values, times = [0, 5, 0, 9, 9], EPOCH + np.array([0, 60, 61, 61.9, 900])
    service.post("plug", values=values[:3], times=times[:3].tolist())
    service.kill()
    time.sleep(1.5)  # the outage under test: a match would be due by now
    service.start()
    service.post("plug", values=values[3:], times=times[3:].tolist())
    assert logged(service)["plug"] == scanned(values, times, PULSE)
    assert [own["status"] for own in logged(service)["plug"]] == ["forming", "faded"]


def test_backfill_marks_its_alerts_also_when_they_come_by_the_clock(service, policy):
    service.push(PULSE, streams="old*")
    policy(streams="old-waiting", lateness=0.1)
    for stream in ("old", "old-waiting"):
        expected = [own | {"backfill": True} for own in pulse(service, stream, backfill=True)]
        wait_for(lambda stream=stream, expected=expected: logged(service).get(stream) == expected)
    service.post("old", values=[5, 0, 0], times=[EPOCH + 100, EPOCH + 101, EPOCH + 110])
    assert ["backfill" in own for own in logged(service)["old"]] == [True, True, False, False]
