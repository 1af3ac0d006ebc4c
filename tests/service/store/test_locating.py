"""A store that moves."""

import pytest
import redis

from foreshape.errors import InputError
from foreshape_cli.commands.serve import settings_from
from tests import servers, workload
from tests.servers import wait_for
from tests.service.client.relay import relay_at
from tests.service.store.test_failures import failure_at

VALUES = workload.as_list(workload.generate(3, 2000))


def begin(service):
    service.push(workload.MODEL)
    service.post("s", offset=0, values=VALUES[:1000]).raise_for_status()


def finish(service):
    wait_for(lambda: service.post("s", offset=1000, values=VALUES[1000:]).is_success, "a commit")
    assert workload.logged(service)["s"] == workload.scanned(VALUES)
    wait_for(lambda: service.http.get("/readyz").is_success)


def test_after_a_failover_behind_one_address_the_old_connections_are_left():
    with (
        servers.store("valkey") as first,
        servers.store("valkey") as second,
        relay_at(first.nodes[0].port) as name,
        servers.service(redis_url=f"redis://127.0.0.1:{name.port}") as service,
        service.websocket("/v1/ws/alerts?status=matched") as alerts,
    ):
        (old,), (new,) = first.nodes, second.nodes
        new.client.replicaof(old.address, old.port)
        alerts.recv(30)
        begin(service)
        wait_for(lambda: new.client.keys("*:state:s"), "the replica")
        new.client.replicaof("NO", "ONE")
        old.client.replicaof("127.0.0.1", servers.free_port())  # it stays behind, and read-only
        name.target = (new.address, new.port)
        finish(service)
        for expected in workload.scanned(VALUES):
            if expected["status"] == "matched":
                assert f'"index":{expected["index"]},' in alerts.recv(30)


def test_a_cluster_is_found_again_when_all_its_nodes_have_changed_address():
    with (
        servers.store("cluster") as old,
        servers.store("cluster") as new,
        relay_at(old.nodes[0].port) as name,
        servers.service(redis_url=f"redis://127.0.0.1:{name.port}") as service,
    ):
        begin(service)
        for source, target in zip(old.nodes, new.nodes, strict=True):
            for key in source.client.scan_iter():
                target.client.restore(key, 0, source.client.dump(key))
        old.stop()
        name.target = ("127.0.0.1", new.nodes[0].port)
        finish(service)


def with_logins(store):
    for node in store.nodes:
        node.client.execute_command("ACL", "SETUSER", "ann", "on", ">p@ss", "~*", "+@all")
    for sentinel in store.sentinels:
        sentinel.client.execute_command("ACL", "SETUSER", "bob", "on", ">w&rd", "+sentinel|master")
    return store.url.replace("//", "//ann:p%40ss@") + "/0?sentinel_username=bob&sentinel_password=w%26rd"


def users_of(node):
    try:
        return {client["user"] for client in node.client.client_list()}
    except redis.ConnectionError:  # a sentinel cuts off the clients of the node that it promotes
        return set()


def test_the_service_follows_the_sentinels_even_with_one_of_them_down():
    with servers.store("sentinel") as store, servers.service(redis_url=with_logins(store)) as service:
        begin(service)
        old, new = store.nodes
        wait_for(lambda: new.client.keys("*:state:s"), "the replica")
        store.sentinels[0].stop()
        store.sentinels[1].client.sentinel_failover("main")
        wait_for(lambda: "ann" in users_of(new), "the move")
        old.stop()
        finish(service)

        assert "redis+sentinel://" in failure_at(store.sentinels[1].url).detail
        sentinel = store.sentinels[1]
        assert (
            "by the name" in failure_at(f"redis+sentinel://{sentinel.address}:{sentinel.port}/other").detail
        )


@pytest.mark.parametrize(
    "url", ["redis+sentinel://a:1", "redis+sentinel://a:x,b/main", "redis+sentinel://a,/main"]
)
def test_a_sentinels_url_needs_hosts_and_a_name(url):
    with pytest.raises(InputError, match=r"redis\+sentinel://HOST:PORT,HOST:PORT/NAME"):
        settings_from(redis_url=url)
