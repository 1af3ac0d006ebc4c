"""Several workers and instances on one store, and stores that ask for a password or TLS."""

from concurrent.futures import ThreadPoolExecutor

import pytest

from tests import servers, workload
from tests.programs import certificate_in

ALONE = {"Connection": "close"}  # so that any worker may get the next request


@pytest.fixture(scope="module")
def instances():
    with (
        servers.store() as store,
        servers.service("--workers", 2, redis_url=store.url) as first,
        servers.service(redis_url=store.url) as second,
    ):
        first.http.headers.update(ALONE)
        first.push(workload.MODEL, streams="raced*")
        yield first, second


def test_racing_senders_with_offsets_neither_lose_nor_double_a_tick(instances):
    values = workload.generate(1, 3000)

    def send(service, size):
        batches = [(start, workload.as_list(values[start : start + size])) for start in range(0, 3000, size)]
        return sum(service.post("raced", offset=at, values=part).json()["accepted"] for at, part in batches)

    with ThreadPoolExecutor() as pool:
        assert sum(pool.map(send, instances * 2, (17, 19, 23, 29))) == 3000
    assert workload.logged(instances[1])["raced"] == workload.scanned(values)


def test_racing_senders_without_offsets_neither_lose_nor_double_a_tick(instances):
    def send(service, first):
        for value in range(first, first + 100):
            service.post("appended", value=value).raise_for_status()

    with ThreadPoolExecutor() as pool:
        list(pool.map(send, instances * 2, (0, 100, 200, 300)))
    kept = instances[0].http.get("/v1/streams/appended/ticks", params={"start": 0}).json()
    assert sorted(kept["values"]["value"]) == list(range(400))


def test_a_pushed_model_applies_to_the_very_next_batch_on_every_worker(instances):
    bump = [0] * 30 + workload.BUMP.tolist() + [0] * 30
    for turn in range(12):
        model = workload.MODEL.model_copy(update={"max_gap": turn})
        instances[turn % 2].push(model, name="fresh", streams="fresh")
        alerts = instances[1 - turn % 2].post("fresh", values=bump).json()["alerts"]
        assert {alert["version"] for alert in alerts} == {model.version}


def test_metrics_add_up_across_workers(instances):
    service = instances[0]
    before = service.metric("foreshape_ticks_total")
    with ThreadPoolExecutor(8) as pool:
        list(pool.map(lambda n: service.post(f"counted {n}", values=[1, 2, 3]).raise_for_status(), range(80)))
    assert {service.metric("foreshape_ticks_total") for _ in range(10)} == {before + 240}
    assert service.metric("foreshape_workers") == 2
    assert "counted" not in service.http.get("/metrics").text


def test_the_store_may_ask_for_tls_and_a_password(tmp_path):
    (key, certificate), port = certificate_in(tmp_path), servers.free_port()
    options = ["--tls-port", port, "--tls-cert-file", certificate, "--tls-key-file", key]
    options += ["--tls-auth-clients", "no", "--requirepass", "p@ss/hunter2"]
    url = f"rediss://:p%40ss%2Fhunter2@127.0.0.1:{port}?ssl_ca_certs={certificate}"
    with servers.store("redis", *options), servers.service(redis_url=url, log_level="debug") as service:
        assert service.post("secret", value=1).json()["next"] == 1
        assert "hunter2" not in service.log()
