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


def test_colons_in_a_models_text_are_no_fields(service):
    noted = MODEL.model_dump() | {"training": {"trainer": "mine", "summary": ['at "12:30":'] * 100_000}}
    assert service.http.put("/v1/models/m?streams=none", json=noted).status_code == 200


def test_fields_beyond_any_models_are_refused_unread_and_the_most_corridors_are_not(service):
    reply = service.http.put("/v1/models/m", json=dict.fromkeys(range(200_000), 1))
    assert (reply.status_code, "150,000 fields" in reply.json()["detail"]) == (413, True)
    corridors = [Corridor(centre=[0.0, 1.0], tolerance=0.1)] * 256
    most = Model(format=1, patterns=[Pattern(name=f"p{own}", corridors=corridors) for own in range(32)])
    assert service.http.put("/v1/models/m?streams=none", content=most.model_dump_json()).status_code == 200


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
    version = service.push(MODEL, "example").json()["version"]
    service.push(MODEL.model_copy(update={"max_gap": 1}), "example")
    warning = service.post("example-judged", values=[0] * 200 + HALF).json()["alerts"][0]
    ids = {"verdict": warning["id"], "marks": "example-judged"}  # these need something to be there
    examples = 0
    for path, operations in service.http.get("/openapi.json").json()["paths"].items():
        for method, operation in operations.items():
            body = operation.get("requestBody", {}).get("content", {}).get("application/json", {})
            for example in body.get("examples", {}).values():
                examples += 1
                id = ids.get(path.rpartition("/")[2], f"example-{examples}")
                address = path.format(id=id, name="example", version=version)
                service.http.request(method, address, json=example["value"]).raise_for_status()
    service.http.delete("/v1/mutes/example").raise_for_status()
    assert examples >= 5
    assert "//" not in service.http.get("/docs").text


@pytest.mark.parametrize("change", ["replace", "remove", "glob"])
@pytest.mark.parametrize("goes_on", [True, False], ids=["ticks go on", "stream stands still"])
def test_a_match_that_only_waits_for_a_better_one_survives_its_model(service, change, goes_on):
    stream, patient = f"waits/{change}/{goes_on}", WIDER.patterns[0].model_copy(update={"wait": 0.5})
    model = Model(format=1, patterns=[patient])
    service.push(model, "m", streams="waits/*")
    assert told(service.post(stream, values=[*BUMP, 0, 0])) == [("m", "forming", None)]
    if change == "remove":
        service.http.delete("/v1/models/m")
    else:
        service.push(
            model if change == "glob" else MODEL, "m", streams="none" if change == "glob" else "waits/*"
        )
    if goes_on:
        service.post(stream, values=[0] * 100)

    def ended():
        alerts = service.http.get("/v1/alerts", params={"stream": stream}).json()["alerts"]
        return len(alerts) > 1 and alerts

    forming, matched = wait_for(ended)
    expected = scanned([*BUMP, *[0] * 100], model=model)[1]
    assert content(matched) == expected | {"index": len(BUMP) + 1}
    assert matched["id"] == forming["id"]


def test_one_file_under_two_names_gives_different_ids(service):
    for name in "abc":
        service.push(MODEL, name, streams="twins")
    alerts = [alert for part in (HALF, REST) for alert in service.post("twins", values=part).json()["alerts"]]
    assert len(alerts) == 6
    assert len({alert["id"] for alert in alerts}) == len({(one["id"], one["model"]) for one in alerts}) == 3
