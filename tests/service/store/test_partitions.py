"""A new store may have more than sixteen partitions, and keeps the number that it began with."""

import json
from collections import Counter

import pytest
from redis.crc import key_slot

from foreshape_service.settings import Settings
from foreshape_service.store.keys import Keys
from tests import servers
from tests.service.sinks.receivers import SECRET, inbox
from tests.service.store.test_format import with_service
from tests.workload import BUMP, MODEL, scanned

WHOLE = [*BUMP.tolist(), *[0] * 10]


@pytest.mark.parametrize("partitions", [16, 32, 64, 128, 256])
def test_every_primary_of_an_even_cluster_gets_a_partition(partitions):
    slots = [key_slot(own.log.encode()) for own in Keys("p:", partitions).partitions]
    assert [slot * partitions // 16_384 for slot in sorted(slots)] == list(range(partitions))


def test_the_tags_never_change():
    assert Keys("p:").stream("s")[0] == "p:{49}:state:s"
    assert Keys("p:", 256).stream("s")[0] == "p:{292}:state:s"


def test_another_number_is_refused():
    with pytest.raises(ValueError, match="16, 32, 64, 128 or 256"):
        Settings(partitions=20)


@pytest.mark.parametrize(("format_", "first", "later"), [(None, 64, 16), (None, 16, 64), (1, 16, 32)])
def test_a_store_keeps_its_number(format_, first, later):
    def count(service):
        return service.stream_index.count()

    with servers.store("valkey") as store:
        if format_:
            store.each("SET", "foreshape:format", format_)
        else:
            with_service(store, count, partitions=first)
        with pytest.raises(ValueError, match=f"set FORESHAPE_PARTITIONS={first},"):
            with_service(store, count, partitions=later)
        assert store.each("GET", "foreshape:format") == [b"%d" % (format_ or 2)]
        assert with_service(store, count, partitions=first) == 0


def test_subscribers_sinks_and_searches_cover_all_partitions_of_a_cluster():
    names = [f"s{number}" for number in range(300)]

    def post(names):
        batches = [{"stream": name, "values": WHOLE} for name in names]
        service.http.post("/v1/ticks", json={"batches": batches}).raise_for_status()

    with servers.store("cluster") as store, inbox(lambda alert: 204) as receiver:
        settings = {"redis_url": store.url, "webhook_secret": SECRET, "partitions": 256}
        with servers.service("--webhook", receiver.url, **settings) as service:
            service.push(MODEL)
            with service.websocket("/v1/ws/alerts", max_queue=None) as socket:
                socket.recv(30)
                post(names[:200])
                frames = [json.loads(socket.recv(30)) for _ in range(400)]
            service.restart()
            post(names[200:])
            with service.websocket(f"/v1/ws/alerts?cursor={frames[-1]['cursor']}", max_queue=None) as socket:
                frames += [json.loads(socket.recv(30)) for _ in range(201)][1:]
            assert Counter(frame["alert"]["stream"] for frame in frames) == dict.fromkeys(names, 2)
            servers.wait_for(lambda: receiver.by_stream() == dict.fromkeys(names, scanned(WHOLE)))
            assert service.http.get("/v1/streams").json()["total"] == 300
            for query, count in (({"limit": 1000}, 300), ({"stream": "s7"}, 1)):
                assert len(service.http.get("/v1/occurrences", params=query).json()["occurrences"]) == count
        logs = store.each("KEYS", "*:log")
        assert sum(map(len, logs)) > 128
        assert min(map(len, logs)) > 32
