import itertools
import json
import socket

import numpy as np
import pytest

from foreshape.model import Calibration
from foreshape_service.client import Client
from tests.servers import wait_for
from tests.service.sinks.receivers import SECRET, inbox
from tests.workload import BUMP, MODEL, as_list, generate, logged, scanned


@pytest.fixture
def start(start_service):
    def with_receivers(*receivers, **settings):
        service = start_service(webhooks=json.dumps(receivers), webhook_secret=SECRET, **settings)
        service.push(MODEL)
        return service

    return with_receivers


def feed(service, *streams, length=600):
    """Send generated ticks, and give the alerts that they raise."""
    values = {stream: generate(seed, length) for seed, stream in enumerate(streams)}
    for stream in streams:
        service.post(stream, values=as_list(values[stream])).raise_for_status()
    return {stream: scanned(values[stream]) for stream in streams}


def test_each_receiver_gets_its_alerts_once_and_in_order_whatever_the_others_do(start):
    moods = itertools.cycle([500, 200, 200, 200, 200, 200])
    with (
        inbox() as sound,
        inbox() as picky,
        inbox(lambda _: next(moods)) as flaky,
        inbox(lambda _: 410) as gone,
        socket.create_server(("127.0.0.1", 0)) as mute,
    ):
        service = start(
            {"url": sound.url, "name": "sound"},
            {"url": picky.url, "stream": "plant/*", "pattern": "bump", "status": "matched"},
            {"url": flaky.url},
            {"url": gone.url, "name": "gone", "stream": "bed"},
            {"url": f"http://127.0.0.1:{mute.getsockname()[1]}/"},
            workers=2,
        )
        expected = feed(service, "plant/1", "plant/2", "bed")
        wait_for(lambda: sound.by_stream() == expected, "the sound receiver", seconds=14)  # mute takes 15
        wait_for(lambda: flaky.by_stream() == expected, "the flaky receiver")
        count = sum(map(len, expected.values()))
        assert len(sound.attempts) == len(flaky.taken()) == count < len(flaky.attempts)
        assert picky.by_stream() == {
            stream: [a for a in expected[stream] if (a["pattern"], a["status"]) == ("bump", "matched")]
            for stream in ("plant/1", "plant/2")
        }
        assert len(gone.attempts) == 1
        assert (
            service.metric('foreshape_webhook_deliveries_total{outcome="delivered",receiver="sound"}')
            == count
        )
        assert service.metric('foreshape_webhook_up{receiver="sound"}') == 1
        assert service.metric('foreshape_webhook_up{receiver="gone"}') == 0


def test_deliveries_survive_a_restart_a_kill_and_the_stores_absence(start, store):
    with inbox() as receiver:
        service = start({"url": receiver.url, "name": "main"})
        expected = feed(service, "before")
        delivered = 'foreshape_webhook_deliveries_total{outcome="delivered",receiver="main"}'
        wait_for(lambda: service.metric(delivered) == len(expected["before"]), "the first alerts")
        for stream, end in (("stopped", service.stop), ("killed", service.kill)):
            receiver.answer = lambda _: 503
            expected.update(feed(service, stream))
            wait_for(lambda: service.metric('foreshape_webhook_up{receiver="main"}') == 0, "a failure")
            end()
            receiver.answer = lambda _: 204
            service.start()
            wait_for(lambda: receiver.by_stream() == expected, f"the alerts of {stream}")
        assert sum(a.payload["data"]["stream"] == "before" for a in receiver.attempts) == len(
            expected["before"]
        )
        store.stop()
        wait_for(lambda: service.http.get("/readyz").status_code == 503, "the outage to show")
        store.start()
        wait_for(lambda: service.http.get("/readyz").is_success, "the store")
        expected.update(feed(service, "after"))
        wait_for(lambda: receiver.by_stream() == expected, "the alerts after the outage")


def test_a_receiver_that_was_away_for_longer_than_alerts_are_kept_shows_a_gap(start):
    with inbox(lambda _: 503) as receiver:
        service = start({"url": receiver.url, "name": "late"}, alert_retention=10)
        values = generate(0, 90_000)
        for part in values.reshape(30, -1):
            service.post("busy", values=as_list(part)).raise_for_status()
        service.stop()
        receiver.answer = lambda _: 204
        service.start()
        last = scanned(values)[-1]
        wait_for(lambda: last in receiver.by_stream().get("busy", []), "the newest alert")
        assert service.metric('foreshape_webhook_gaps_total{receiver="late"}') == 1


def test_backfill_is_logged_and_pages_nobody(start):
    with inbox() as receiver:
        service, values = start({"url": receiver.url}), generate(0, 600)
        with Client(service.url) as client:
            client.sender("s", backfill=True).send(values)
        service.post("s", values=as_list(values))
        old, every = len(scanned(values)), scanned(np.tile(values, 2))
        wait_for(lambda: receiver.by_stream() == {"s": every[old:]})
        assert logged(service)["s"] == [own | {"backfill": True} for own in every[:old]] + every[old:]


def test_subscribers_and_receivers_can_leave_out_unlikely_warnings(start):
    patterns = [
        own.model_copy(
            update={"calibration": Calibration(intercept=odds, slope=0, shortest=0.9, longest=1.2)}
        )
        for own, odds in zip(MODEL.patterns, (2, -2), strict=True)
    ]
    model, values = MODEL.model_copy(update={"format": 2, "patterns": patterns}), generate(0, 3000)
    every = scanned(values, model=model)
    likely = [own for own in every if own["pattern"] == "bump" or own["status"] == "matched"]
    assert {own.get("probability") for own in every} == {None, 0.119, 0.881}
    with inbox() as receiver:
        service = start({"url": receiver.url, "min_probability": 0.5})
        service.push(model)
        with Client(service.url) as client, client.subscribe(min_probability=0.5) as heard:
            service.post("s", values=as_list(values))
            assert [own.index for own in itertools.islice(heard, len(likely))] == [
                own["index"] for own in likely
            ]
        wait_for(lambda: receiver.by_stream() == {"s": likely})
    assert logged(service, min_probability=0.5) == {"s": likely}

    [warning] = service.post("cut", values=[0.0] * 50 + BUMP[:20].tolist()).json()["alerts"]
    service.http.delete("/v1/streams/cut")
    faded = logged(service)["cut"][-1]
    assert (faded["status"], warning.keys() & faded.keys() & {"probability", "end_low", "end_high"}) == (
        "faded",
        set(),
    )
