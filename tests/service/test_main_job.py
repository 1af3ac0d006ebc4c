"""Learn a pattern, post live ticks, and get the alerts of `scan` over a websocket."""

import json

import numpy as np

import foreshape
from tests import servers
from tests.shapes import cycle, elastic_model, stream
from tests.workload import BUMP, as_list, content, scanned


def delivered_across_a_restart(model, values):
    """What a subscriber gets when the service and its store restart while an occurrence is forming."""
    forming = [alert for alert in scanned(values, model=model) if alert["status"] == "forming"]
    middle = forming[len(forming) // 2]["index"] + 1
    random, alerts, cursor = np.random.default_rng(0), [], "latest"
    with servers.service() as service:
        service.push(model)
        for offset, stop in ((0, middle), (middle, len(values))):
            with service.websocket(f"/v1/ws/alerts?cursor={cursor}", max_queue=None) as socket:
                socket.recv(30)
                raised = 0
                while offset < stop:
                    part = values[offset : min(stop, offset + int(3000 ** random.random()))]
                    reply = (
                        service.post("live", values=as_list(part), offset=offset).raise_for_status().json()
                    )
                    offset, raised = reply["next"], raised + len(reply["alerts"])
                frames = [json.loads(socket.recv(30)) for _ in range(raised)]
            alerts, cursor = alerts + [frame["alert"] for frame in frames], frames[-1]["cursor"]
            if stop == middle:
                service.restart()
                assert service.http.get("/v1/streams/live").json()["open"]
        assert service.http.get("/v1/alerts", params={"cursor": cursor}).json()["alerts"] == []
    return alerts


def generated(seed, occurrences):
    random = np.random.default_rng(seed)
    values = random.normal(0, 0.3, 200 * occurrences)
    starts = 200 * np.arange(occurrences) + random.integers(30, 130, occurrences)
    for start in starts:
        values[start : start + len(BUMP)] += BUMP * random.uniform(0.8, 1.2)
    return values, [(int(start), int(start) + len(BUMP) - 1, "bump") for start in starts]


def test_a_learned_model_gives_the_alerts_of_scan_across_a_restart():
    model = foreshape.learn(*generated(1, 12))
    values, labels = generated(2, 60)
    alerts = delivered_across_a_restart(model, values)
    assert list(map(content, alerts)) == scanned(values, model=model)
    matched = {alert["id"] for alert in alerts if alert["status"] == "matched"}
    assert abs(len(matched) - len(labels)) <= 3
    assert {alert["id"] for alert in alerts} == {one["id"] for one in alerts if one["status"] != "forming"}


def test_so_does_an_elastic_one():
    values = stream(1, 20, shapes=(cycle,), length=120, tempo=0.6)[0]
    alerts = delivered_across_a_restart(elastic_model(), values)
    assert list(map(content, alerts)) == scanned(values, model=elastic_model())
