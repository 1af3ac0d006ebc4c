import json

import pytest
from websockets.exceptions import ConnectionClosed

from foreshape_service.client import Client
from tests import servers
from tests.servers import wait_for

SENDERS = [f"sender-{number}-0123456789" for number in range(3)]
READERS = [f"reader-{number}-0123456789" for number in range(2)]


@pytest.fixture(scope="module")
def limited():
    tokens = {"send_token": json.dumps(SENDERS), "read_token": json.dumps(READERS), "manage_token": "m" * 16}
    with servers.service(max_send_rate=1, max_request_rate=0.5, max_connections=2, **tokens) as service:
        yield service


def bearer(token):
    return {"Authorization": f"Bearer {token}"}


def until_refused(request):
    """How many got through, and the refusal."""
    replies = (request() for _ in range(1000))
    return next((count, reply) for count, reply in enumerate(replies) if not reply.is_success)


def test_a_sender_past_its_rate_gets_503_and_loses_nothing_by_retrying(limited):
    def post(token):
        return limited.http.post("/v1/streams/fast/ticks", json={"value": 1}, headers=bearer(token))

    count, refusal = until_refused(lambda: post(SENDERS[0]))
    assert count >= 10
    assert (refusal.status_code, refusal.headers["Retry-After"]) == (503, "1")
    assert "limit of 1 requests a second" in refusal.json()["detail"]
    assert post(SENDERS[1]).json()["next"] == count + 1
    with Client(limited.url, token=SENDERS[0]) as client:
        client.sender("fast").send([1.0, 2.0])
    assert post(SENDERS[1]).json()["next"] == count + 4


def test_a_reader_past_its_rate_gets_429_but_probes_and_metrics_go_on(limited):
    def get(path):
        return limited.http.get(path, headers=bearer(READERS[0]))

    count, refusal = until_refused(lambda: get("/v1/models"))
    assert count >= 5
    assert (refusal.status_code, refusal.headers["Retry-After"] in "12") == (429, True)
    assert all(get(path).is_success for path in ("/metrics", "/readyz", "/"))
    wait_for(lambda: get("/v1/models").is_success)


def test_a_connection_past_the_limit_is_turned_away_until_another_ends(limited):
    def connect():
        return limited.websocket("/v1/ws/ticks", additional_headers=bearer(SENDERS[2]))

    def write():
        return limited.http.post("/api/v2/write", content="m x=1", headers=bearer(SENDERS[2]))

    with connect(), connect():
        with connect() as third, pytest.raises(ConnectionClosed):
            third.recv(30)
        assert (third.close_code, "limit of 2 connections" in third.close_reason) == (1013, True)
        assert write().status_code == 503
    wait_for(lambda: write().status_code == 204)
