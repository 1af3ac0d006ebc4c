import time

from foreshape_service.engine.clocks import Uptime
from tests.servers import wait_for
from tests.workload import BUMP, MODEL, logged, scanned

HALF, REST = BUMP[:18].tolist(), [*BUMP[18:], *[0] * 10]


def test_uptime_leaves_out_the_time_between_its_stretches():
    uptime = Uptime()
    for start, end in ((0, 4), (4, 10), (100, 103)):
        uptime.add(start, end)
    assert [uptime.seconds_holding(seconds, now=104) for seconds in (2, 5, 13, 14)] == [3, 96, 104, None]


def test_silence_fades_once_and_downtime_never_counts(start_service, store):
    service = start_service(silence_seconds=3)
    service.push(MODEL)

    def outlast(stream, stop, start):
        service.post(stream, values=HALF)
        stop()
        time.sleep(3)  # the outage under test
        start()
        wait_for(lambda: service.metric("foreshape_store_up") == 1)
        wait_for(lambda: service.post(stream, values=REST, offset=18).is_success)
        assert logged(service)[stream] == scanned(HALF + REST)

    outlast("restarted", service.stop, service.start)
    outlast("cut off", store.stop, store.start)

    began = time.monotonic()
    service.post("silent", values=HALF)
    wait_for(lambda: logged(service, status="faded"))
    assert time.monotonic() - began >= 3
    assert not any(store.each("KEYS", "*:open"))  # else it would be looked at again and again
    service.post("silent", values=[*REST, *HALF, *REST])
    assert [(alert["status"], alert.get("reason")) for alert in logged(service)["silent"]] == [
        ("forming", None),
        ("faded", "silence"),
        ("forming", None),
        ("matched", None),
    ]


def test_idle_streams_expire_without_a_trace_and_make_room(start_service, store):
    service = start_service(stream_ttl_seconds=2, occurrence_ttl_seconds=1, max_streams=2)
    service.push(MODEL)
    service.post("idle", values=HALF)
    service.post("busy", value=0)
    assert "limit of 2 streams" in service.post("third", value=0).json()["detail"]

    wait_for(
        lambda: service.post("busy", value=0) and service.http.get("/v1/streams/idle").status_code == 404
    )
    assert [alert.get("reason") for alert in logged(service)["idle"]] == [None, "silence"]
    assert service.post("third", value=0).is_success
    assert service.post("busy", value=0, offset=0).json()["skipped"] == 1

    wait_for(lambda: service.http.get("/v1/streams").json()["total"] == 0)
    wait_for(lambda: not service.http.get("/v1/occurrences").json()["occurrences"])
    kinds = {key.rpartition(b":")[2] for keys in store.each("KEYS", "*") for key in keys}
    assert kinds == set(b"format partitions generation index files shapes log counts".split())
    assert service.post("idle", value=0, offset=18).json()["next"] == 0


def test_a_restart_with_a_model_file_ends_a_waiting_match_and_undoes_no_newer_push(
    start_service, store, tmp_path
):
    def version(max_gap):
        patterns = [MODEL.patterns[0].model_copy(update={"wait": 0.5})]
        return MODEL.model_copy(update={"max_gap": max_gap, "patterns": patterns})

    def stored():
        return service.http.get("/v1/models").json()["models"][0]["version"]

    version(1).save(file := tmp_path / "shapes.json")
    service = start_service("--model", file)
    service.push(version(2))
    service.post("s", values=[*BUMP, 0, 0])
    service.restart()
    assert stored() == version(2).version
    assert "the pushed one stays" in service.log()

    version(3).save(file)
    service.restart()
    assert stored() == version(3).version
    (matched,) = wait_for(lambda: logged(service, status="matched"))["s"]
    assert matched["version"] == version(2).version
    wait_for(lambda: not any(store.each("KEYS", "*:retired")), "the old files to be let go")
