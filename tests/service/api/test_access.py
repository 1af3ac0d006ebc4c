import base64
import json
import socket

import httpx
import pytest
from websockets.exceptions import ConnectionClosed, InvalidStatus

from tests import servers, workload

TOKENS = {role: f"{role}+/token=0123456789" for role in ("send", "read", "manage")}
LIMIT = 4096
PAGE = "https://plant.example"


@pytest.fixture(scope="module")
def guarded():
    settings = {f"{role}_token": token for role, token in TOKENS.items()}
    settings |= {"log_format": "json", "log_level": "debug", "max_body_bytes": LIMIT, "allowed_origins": PAGE}
    with servers.service(**settings) as service:
        service.post("plant/a", value=1).raise_for_status()
        yield service


def bearer(role):
    return {"Authorization": f"Bearer {TOKENS.get(role, role)}"}


def call(service, method, path, **options):
    return httpx.request(method, service.url + path, trust_env=False, verify=False, **options)


def handshake(service, path, **options):
    try:
        with service.websocket(path, **options):
            return 101
    except InvalidStatus as refusal:
        return refusal.response.status_code


@pytest.mark.parametrize(
    ("method", "path", "allowed"),
    [
        ("POST", "/v1/streams/plant%2Fa/ticks", "send"),
        ("POST", "/v1/ticks", "send"),
        ("POST", "/api/v2/write", "send"),
        ("GET", "/v1/streams/plant%2Fa", "send read"),
        ("GET", "/v1/streams/plant%2Fa/state", "read"),
        ("GET", "/v1/streams/plant%2Fa/ticks", "read"),
        ("GET", "/v1/streams", "read"),
        ("GET", "/v1/alerts", "read"),
        ("GET", "/v1/models", "read"),
        ("GET", "/metrics", "read"),
        ("PUT", "/v1/models/m", ""),
        ("DELETE", "/v1/models/m", ""),
        ("DELETE", "/v1/streams/b/ticks", ""),
    ],
)
def test_each_route_takes_its_roles_and_no_other(guarded, method, path, allowed):
    for role in TOKENS:
        status = call(guarded, method, path, headers=bearer(role)).status_code
        assert (status not in (401, 403)) == (role in f"manage {allowed}"), (role, status)


def test_no_documented_route_is_open_but_the_few_that_must_be(guarded):
    paths = guarded.http.get("/openapi.json").json()["paths"]
    routes = [(method.upper(), path) for path in paths for method in paths[path]]
    is_open = {path for method, path in routes if call(guarded, method, path).status_code != 401}
    assert len(routes) > 10
    assert is_open <= {"/", "/healthz", "/readyz", "/ping", "/v1/access"}


@pytest.mark.parametrize("ending", ["%2Fstate", "%2Fticks", "%2Fstate%0A", "%2Fticks%0A", "%2Fstate%2F"])
def test_a_sender_cannot_read_ticks_by_spelling_the_address_differently(guarded, ending):
    assert not call(guarded, "GET", f"/v1/streams/plant%2Fa{ending}", headers=bearer("send")).is_success


@pytest.mark.parametrize("header", [None, "Bearer", "Bearer wrong", b"Bearer \xff"])
def test_a_missing_or_wrong_token_gets_a_problem(guarded, header):
    reply = call(guarded, "GET", "/v1/models", headers={"Authorization": header} if header else {})
    assert (reply.status_code, reply.json()["status"]) == (401, 401)
    assert reply.headers["WWW-Authenticate"] == "Bearer"


def test_a_caller_learns_its_roles_in_every_way_of_presenting_a_token(guarded):
    def roles(**options):
        return call(guarded, "GET", "/v1/access", **options).json()["roles"]

    assert roles() == []
    assert roles(headers=bearer("manage")) == ["manage", "read", "send"]
    assert roles(headers={"Authorization": f"Token {TOKENS['send']}"}) == ["send"]


@pytest.mark.parametrize(
    ("path", "role"), [("/v1/ws/ticks", "send"), ("/v1/ws/alerts", "read"), ("/v1/ws/streams/a", "read")]
)
def test_websockets_need_their_role(guarded, path, role):
    other = "read" if role == "send" else "send"
    statuses = [handshake(guarded, path, additional_headers=bearer(who)) for who in (role, other, "nobody")]
    assert statuses == [101, 403, 401]


def test_a_browser_presents_its_token_as_a_subprotocol(guarded):
    offer = "bearer." + base64.urlsafe_b64encode(TOKENS["read"].encode()).decode().rstrip("=")
    with guarded.websocket("/v1/ws/alerts", additional_headers={}, subprotocols=["foreshape", offer]) as line:
        assert line.subprotocol == "foreshape"
        assert json.loads(line.recv(30))["type"] == "ready"
    assert handshake(guarded, "/v1/ws/alerts", additional_headers={}, subprotocols=["bearer.x"]) == 401


def test_logs_are_json_and_hold_no_token(guarded):
    token = TOKENS["read"]
    guarded.http.get("/v1/alerts", params={"token": token})
    handshake(guarded, f"/v1/ws/alerts?access_token={token}", additional_headers=bearer("read"))
    guarded.http.get(f"/nowhere/{token}/marker%0Aforged")
    servers.wait_for(lambda: "marker" in guarded.log())
    assert "0123456789" not in guarded.log()
    assert all({"time", "level", "message"} <= json.loads(line).keys() for line in guarded.log().splitlines())


@pytest.mark.parametrize("origin", ["https://elsewhere.example", "null", "http://127.0.0.1:1"])
def test_a_page_elsewhere_cannot_use_a_local_service(service, origin):
    reply = service.http.post("/v1/streams/forged/ticks", json={"value": 1}, headers={"Origin": origin})
    assert reply.status_code == 403
    assert service.http.get("/v1/streams/forged").status_code == 404
    assert handshake(service, "/v1/ws/alerts", origin=origin) == 403
    assert handshake(service, "/v1/ws/alerts", origin=service.url) == 101


@pytest.mark.parametrize(
    ("host", "status"),
    [("localhost:9", 200), ("[::1]:9", 200), ("rebound.example", 403), ("127.0.0.1.rebound.example", 403)],
)
def test_without_tokens_a_foreign_host_name_is_refused(service, host, status):
    headers = {"Host": host, "Origin": f"http://{host}"}
    assert service.http.get("/v1/models", headers=headers).status_code == status


def test_a_listed_page_may_call_and_read_the_reply(guarded):
    asking = {"Origin": PAGE, "Access-Control-Request-Method": "GET"}
    asking |= {"Access-Control-Request-Headers": "authorization"}
    assert call(guarded, "OPTIONS", "/v1/models", headers=asking).is_success
    reply = guarded.http.get("/v1/models", headers={"Origin": PAGE, "Host": "proxy.example"})
    assert (reply.status_code, reply.headers["Access-Control-Allow-Origin"]) == (200, PAGE)


@pytest.mark.parametrize("wrap", [bytes, lambda body: iter([body[:9], body[9:]])], ids=["sized", "chunked"])
def test_a_body_is_taken_up_to_the_limit_and_not_past_it(guarded, wrap):
    def post(size):
        body, headers = wrap(b'{"value": 1}'.ljust(size)), {"Content-Type": "application/json"}
        return guarded.http.post("/v1/streams/sized/ticks", content=body, headers=headers)

    before = post(LIMIT).json()["next"]
    refusal = post(LIMIT + 1)
    assert refusal.status_code == 413
    assert f"{LIMIT:,}" in refusal.json()["detail"]
    assert post(20).json()["next"] == before + 1


def test_a_model_may_be_larger_than_a_batch(guarded):
    body = workload.MODEL.to_json().ljust(2 * LIMIT)
    assert guarded.http.put("/v1/models/large", content=body).is_success


def test_an_oversized_frame_closes_its_websocket(guarded):
    with guarded.websocket("/v1/ws/ticks") as line:
        line.send('{"stream": "framed", "value": 1}'.ljust(LIMIT + 1))
        with pytest.raises(ConnectionClosed) as closed:
            line.recv(30)
    assert closed.value.rcvd.code == 1009


def test_an_endless_header_is_cut_off(guarded):
    with socket.create_connection(("127.0.0.1", guarded.settings["port"]), timeout=30) as connection:
        connection.sendall(b"GET / HTTP/1.1\r\nX-Long: " + b"a" * (128 << 10))
        assert connection.recv(100).startswith(b"HTTP/1.1 400")
