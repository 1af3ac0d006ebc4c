"""A store that answers, and yet cannot do its job."""

import asyncio
import re
import shlex
import signal
from contextlib import ExitStack
from pathlib import Path

import pytest

from foreshape_service.store import health
from foreshape_service.store.connection import Store
from foreshape_service.store.failures import StoreFailure
from tests import servers, workload
from tests.isolation import filled
from tests.programs import certificate_in
from tests.servers import wait_for
from tests.service.sinks.receivers import SECRET, inbox

VALUES = workload.as_list(workload.generate(3, 3000))


@pytest.fixture(scope="module")
def pair():
    with (
        servers.store("valkey", disk_megabytes=32) as store,
        servers.service(redis_url=store.url) as service,
    ):
        service.push(workload.MODEL)
        yield store.nodes[0], service


@pytest.fixture
def node(pair):
    return pair[0]


@pytest.fixture
def service(pair):
    wait_for(lambda: pair[1].metric("foreshape_store_writable") == 1, "the store to take writes")
    return pair[1]


def assert_refused(service, reply, cause, words):
    assert (reply.status_code, reply.json()["cause"], reply.headers["Retry-After"]) == (503, cause, "1")
    assert words in reply.json()["detail"]
    wait_for(lambda: words in service.log() and service.metric("foreshape_store_writable") == 0)
    assert service.metric("foreshape_store_up") == 1


def test_on_a_full_disk_nothing_is_acknowledged_that_a_restart_would_lose(node, service):
    service.post("disk", offset=0, values=VALUES[:1000]).raise_for_status()
    wait_for(lambda: not node.client.info("persistence")["aof_pending_bio_fsync"])
    node.client.config_set("appendfsync", "no")  # the store puts off its writes during a sync
    with filled(node.folder):
        for _ in range(2):  # the second try finds the ticks in the store's memory
            reply = service.post("disk", offset=1000, values=VALUES[1000:2000])
            assert_refused(service, reply, "disk", "No space left on device")
        assert service.http.get("/readyz").status_code == 503
        assert service.http.get("/v1/streams/disk").is_success
        node.stop(signal.SIGKILL)
    node.start()
    wait_for(lambda: service.http.get("/readyz").is_success)
    assert service.post("disk", offset=1000, values=VALUES[1000:]).json()["accepted"] == 2000
    assert workload.logged(service)["disk"] == workload.scanned(VALUES)


@pytest.mark.parametrize("kind", ["valkey", "cluster"])
def test_a_store_whose_disk_was_full_can_start_again(kind):
    def rewrites():
        infos = store.each("INFO", "persistence")
        return not any(info["aof_rewrite_in_progress"] for info in infos) and min(
            i["aof_rewrites"] for i in infos
        )

    with servers.store(kind, disk_megabytes=16) as store, servers.service(redis_url=store.url) as service:
        store.each("BGREWRITEAOF")
        wait_for(rewrites)
        service.post("s", offset=0, values=VALUES[:1000]).raise_for_status()
        with ExitStack() as disks:
            for node in store.nodes:
                disks.enter_context(filled(node.folder))
            service.post("s", offset=1000, values=VALUES[1000:])
            wait_for(lambda: service.metric("foreshape_store_writable") == 0)
        wait_for(lambda: rewrites() > 1, "the files to be written anew")
        service.post("s", offset=1000, values=VALUES[1000:]).raise_for_status()
        store.stop()
        store.start()
        assert wait_for(lambda: service.http.get("/v1/streams/s").json().get("next")) == len(VALUES)


def test_a_store_out_of_memory_stays_ready_to_be_read_and_emptied(node, service):
    service.post("large", values=[0.5] * 10_000).raise_for_status()
    node.client.config_set("maxmemory", 500_000)
    try:
        assert_refused(service, service.post("large", value=1), "full", "out of memory")
        wait_for(lambda: service.metric("foreshape_store_memory_limit_bytes") == 500_000)
        assert service.metric("foreshape_store_memory_bytes") > 500_000
        assert "is full" in service.http.get("/readyz").raise_for_status().json()["warning"]
        assert service.http.get("/v1/streams/large").json()["next"] == 10_000
        assert service.http.delete("/v1/streams/large").status_code == 204
    finally:
        node.client.config_set("maxmemory", 0)
    assert service.http.get("/readyz").json() == {"status": "ok"}


@pytest.mark.parametrize(
    ("harm", "undo", "cause", "words"),
    [
        ("REPLICAOF 127.0.0.1 {port}", "REPLICAOF NO ONE", "read-only", "it is a replica"),
        ("CONFIG SET min-replicas-to-write 1", "CONFIG SET min-replicas-to-write 0", "read-only", "too few"),
        ("ACL SETUSER default -xadd", "ACL SETUSER default +xadd", "denied", "XADD"),
    ],
)
def test_a_store_that_takes_no_writes_is_not_ready_and_keeps_no_part_of_a_commit(
    node, service, harm, undo, cause, words
):
    wait_for(lambda: not service.log().strip().endswith("try again"), "the last failure to be over")
    node.client.execute_command(*harm.format(port=servers.free_port()).split())
    try:
        assert_refused(service, service.post(words, offset=0, values=VALUES), cause, words)
        assert service.http.get("/readyz").json()["cause"] == cause
    finally:
        node.client.execute_command(*undo.split())
    assert service.post(words, offset=0, values=VALUES).json()["accepted"] == len(VALUES)
    assert workload.logged(service)[words] == workload.scanned(VALUES)


def failure_at(url):
    async def ask():
        store = Store(url, "foreshape:", 1)
        try:
            await health.check_writable(store)
        finally:
            await store.close()

    with pytest.raises(StoreFailure) as failure:
        asyncio.run(ask())
    return failure.value


def test_each_way_of_not_getting_in_is_named_without_the_password(tmp_path, caplog):
    (key, certificate), port = certificate_in(tmp_path), servers.free_port()
    options = ["--tls-port", port, "--tls-cert-file", certificate, "--tls-key-file", key]
    options += ["--tls-auth-clients", "no", "--user", "ann", "on", ">hunter2", "~other:*", "+@all"]
    with servers.store("redis", *options) as store:
        plain = store.nodes[0].port
        for url, cause, words in [
            (f"redis://ann:hunter22@127.0.0.1:{plain}", "denied", "password"),
            (f"redis://ann:hunter2@127.0.0.1:{plain}", "denied", "ACL"),
            (f"rediss://ann:hunter2@127.0.0.1:{port}", "tls", "self-signed"),
            (f"redis://ann:hunter2@127.0.0.1:{port}", "unreachable", "TLS"),
            (f"rediss://ann:hunter2@127.0.0.1:{plain}", "unreachable", "TLS"),
            (f"redis://ann:hunter2@127.0.0.1:{servers.free_port()}", "unreachable", "cannot be reached"),
        ]:
            failure = failure_at(url)
            assert (failure.cause, words in failure.detail) == (cause, True), (url, failure.detail)
            assert failure.detail in caplog.text
    assert "hunter2" not in caplog.text


@pytest.mark.parametrize("kind", ["redis", "cluster"])
def test_the_documented_acl_is_enough(kind):
    manual = (Path(__file__).parents[3] / "docs/how-to/deploy.md").read_text()
    rule = re.search(r"^ACL SETUSER .*?(?=```)", manual, re.MULTILINE | re.DOTALL)[0]
    with servers.store(kind) as store, inbox(lambda alert: 204) as receiver:
        store.each(*shlex.split(rule))
        url = store.url.replace("//", "//foreshape:PASSWORD@")
        with servers.service("--webhook", receiver.url, redis_url=url, webhook_secret=SECRET) as service:
            service.push(workload.MODEL)
            service.http.put("/v1/policies/p", json={"streams": "late", "lateness": 0.1}).raise_for_status()
            service.post("late", values=VALUES, times=list(range(3000))).raise_for_status()
            service.post("s", values=VALUES).raise_for_status()
            wait_for(lambda: receiver.by_stream().get("s") == workload.scanned(VALUES))
            wait_for(lambda: service.http.get("/v1/streams/late").json()["next"] == 3000)
            (sink,) = service.http.get("/v1/sinks").json()["sinks"]
            kept = f"/v1/sinks/{sink['name']}/undelivered"
            for path in ("/v1/streams", "/v1/streams/s/state", "/v1/alerts?cursor=latest", kept):
                service.http.get(path).raise_for_status()
            service.http.post(f"{kept}/retry").raise_for_status()
            id = service.http.get("/v1/review").json()["occurrences"][0]["id"]
            service.http.put(f"/v1/occurrences/{id}/verdict", json={"verdict": "right"}).raise_for_status()
            service.http.put("/v1/mutes/m", json={"until": 4e9}).raise_for_status()
            job = service.http.post("/v1/models/shapes/improve").json()["job"]
            for path in (f"jobs/{job}", "models/shapes/versions", "models/shapes/health", "connections"):
                service.http.get(f"/v1/{path}").raise_for_status()
            service.http.delete(f"/v1/occurrences/{id}").raise_for_status()
            for path in (kept, "/v1/models/shapes", "/v1/policies/p", "/v1/streams/s"):
                service.http.delete(path).raise_for_status()
            assert service.metric("foreshape_store_memory_bytes") > 0
        denied = {entry["object"] for node in store.nodes for entry in node.client.acl_log()}
        assert denied <= {"client|setinfo"}  # which redis-py tries, and Redis 7.0 lacks
