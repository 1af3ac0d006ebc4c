import pytest

from foreshape.model import Corridor, Model, Pattern
from tests.servers import wait_for
from tests.workload import BUMP, MODEL, as_list, content, generate, logged, scanned

HALF, REST = BUMP[:18].tolist(), [*BUMP[18:], *[0] * 10]
WIDER = Model(
    format=1, patterns=[Pattern(name="bump", corridors=[Corridor(centre=BUMP.tolist(), tolerance=0.7)])]
)


def told(reply):
    return [(one["model"], one["status"], one.get("reason")) for one in reply.json()["alerts"]]


def test_a_model_is_stored_listed_and_removed(service):
    info = service.push(MODEL, "line/2", streams="bed-*").json()
    assert (info["name"], info["version"], info["streams"]) == ("line/2", MODEL.version, "bed-*")
    assert service.http.get("/v1/models").json() == {"models": [info]}
    assert service.http.get("/v1/models/line%2F2").text == MODEL.to_json()
    assert [service.http.delete("/v1/models/line%2F2").status_code for _ in "12"] == [204, 404]


@pytest.mark.parametrize("body", ["", "{", '{"format": 3}', '{"format": 1, "patterns": [{"name": "a"}]}'])
def test_a_broken_model_changes_nothing(service, body):
    service.push(MODEL)
    reply = service.http.put("/v1/models/shapes", content=body)
    assert reply.status_code == 422
    assert "not a valid model" in reply.json()["detail"]
    assert service.http.get("/v1/models/shapes").text == MODEL.to_json()


def test_a_model_watches_the_matching_streams_that_have_its_channels(service):
    service.push(MODEL.model_copy(update={"channels": ["y"]}), streams="match-*")
    zeros = [0] * len(HALF)
    assert told(service.post("match-one", values={"any": HALF}))
    assert told(service.post("match-xy", values={"x": zeros, "y": HALF}))
    assert not told(service.post("match-yx", values={"x": HALF, "y": zeros}))
    assert not told(service.post("match-xz", values={"x": HALF, "z": HALF}))
    assert not told(service.post("no-match", values=HALF))


def test_a_new_model_warms_up_from_the_tail_and_raises_nothing_for_the_past(service):
    values = [*as_list(generate(4, 1500)), *BUMP.tolist(), *as_list(generate(5, 600))]
    service.post("warm", values=values[:1504])
    service.push(MODEL)
    alerts = service.post("warm", values=values[1504:]).json()["alerts"]
    assert list(map(content, alerts)) == [alert for alert in scanned(values) if alert["index"] >= 1504]
    assert alerts[0]["start"] <= 1500
    assert service.http.get("/v1/streams/warm/state").json()["models"][0]["since"] == 1504


def test_replacing_a_model_fades_its_alerts_alone(service):
    service.push(MODEL, "a", streams="swap")
    service.push(MODEL, "b", streams="swap")
    service.post("swap", values=HALF)
    service.push(WIDER, "a", streams="swap")
    service.push(MODEL, "b", streams="sw*")
    service.post("swap", values=REST)
    assert sorted(told(service.http.get("/v1/alerts?stream=swap")), key=lambda alert: alert[0]) == [
        ("a", "forming", None),
        ("a", "faded", "model changed"),
        ("a", "forming", None),
        ("a", "matched", None),
        ("b", "forming", None),
        ("b", "matched", None),
    ]


def test_deleting_a_model_fades_its_alerts_on_a_stream_that_stands_still(service):
    service.push(MODEL)
    service.post("still", values=HALF)
    service.http.delete("/v1/models/shapes")
    (faded,) = wait_for(lambda: logged(service, stream="still", status="faded"))["still"]
    assert (faded["reason"], faded["index"]) == ("model changed", 17)
    assert service.http.get("/v1/streams/still").json()["open"] == []


def test_the_examples_in_the_documentation_work_and_it_needs_nothing_from_outside(service):
    examples = 0
    for path, operations in service.http.get("/openapi.json").json()["paths"].items():
        for method, operation in operations.items():
            body = operation.get("requestBody", {}).get("content", {}).get("application/json", {})
            for example in body.get("examples", {}).values():
                examples += 1
                address = path.format(id=f"example-{examples}", name="example")
                service.http.request(method, address, json=example["value"]).raise_for_status()
    assert examples >= 5
    assert "//" not in service.http.get("/docs").text
