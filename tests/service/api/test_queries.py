import json

import pytest

from tests.workload import MODEL


@pytest.mark.parametrize(
    ("method", "address", "words"),
    [
        (
            "GET",
            "/v1/alerts?streams=a&limit=1",
            "'streams' is unknown, and was ignored; did you mean 'stream'?",
        ),
        ("GET", "/v1/streams?only_open=true", "did you mean 'open'?"),
        ("GET", "/v1/models?name=", "'name' is unknown"),
        ("POST", "/v1/streams/queried/ticks?offset=3", "'offset' is unknown"),
        ("GET", "/v1/streams/absent/ticks?Start=1", "did you mean 'start'?"),
    ],
)
def test_an_unknown_parameter_is_named_in_the_reply(service, method, address, words):
    reply = service.http.request(method, address, json={"value": 1})
    (warning,) = reply.json()["warnings"]
    assert words in warning
    assert reply.headers["Warning"] == f'299 foreshape "{warning}"'


def test_known_parameters_bring_no_warning(service):
    for reply in (
        service.http.get("/v1/alerts?stream=a&model=b&pattern=c&status=faded&cursor=latest&limit=1"),
        service.http.get("/v1/streams?open=true&search=a"),
        service.http.post("/api/v2/write?org=a&orgID=b&bucket=c&precision=s&backfill=false"),
        service.push(MODEL, streams="none"),
    ):
        assert "Warning" not in reply.raise_for_status().headers
        assert "warnings" not in reply.text


def test_a_file_and_an_empty_reply_get_the_header_alone(service):
    service.push(MODEL)
    file, nothing = service.http.get("/v1/models/shapes?v=2"), service.http.post("/api/v2/write?precison=s")
    assert (file.text, nothing.status_code) == (MODEL.to_json(), 204)
    assert "'v'" in file.headers["Warning"]
    assert "'precision'" in nothing.headers["Warning"]


def test_a_name_stays_text_and_many_bring_few_warnings(service):
    query = {'a"\r\nSet-Cookie: 温': 1} | {f"p{number}": 1 for number in range(5000)}
    reply = service.http.get("/v1/models", params=query)
    assert "Set-Cookie" not in reply.headers
    assert len(reply.json()["warnings"]) == len(reply.headers.get_list("Warning")) == 8


@pytest.mark.parametrize(
    ("address", "meant"), [("alerts?streams=a", "stream"), ("streams/a?tails=5", "tail")]
)
def test_a_subscriber_is_warned_in_its_first_frame(service, address, meant):
    with service.websocket(f"/v1/ws/{address}") as socket:
        assert f"did you mean '{meant}'?" in json.loads(socket.recv(30))["warnings"][0]
