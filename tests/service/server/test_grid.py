"""A model with a period, live: the grid, and what odd times do to it."""

from itertools import pairwise

import numpy as np

from tests import servers, workload

GRIDDED = workload.MODEL.model_copy(update={"period": 5.0})
SECOND = 10**9


def test_uneven_repeated_and_late_times_give_the_alerts_of_scan_across_workers_and_a_kill(start_service):
    random = np.random.default_rng(3)
    seconds = np.cumsum(random.choice([0, 1, 3, 4, 5, 9], 9000, p=[0.02, 0.28, 0.3, 0.2, 0.19, 0.01]))
    values = workload.generate(3, 9000)[seconds // 5]
    seconds[random.integers(9000, size=20)] -= 60
    seconds[3000:] += 20 * 365 * 86_400  # the sensor's clock is set at last
    times = seconds * SECOND
    expected = workload.scanned(values, times, GRIDDED)
    assert sum(alert["status"] == "matched" for alert in expected) > 15
    mid_pattern = next(alert["index"] + 1 for alert in expected[20:] if alert["status"] == "forming")

    service = start_service("--workers", 2)
    service.http.headers["Connection"] = "close"
    service.push(GRIDDED)
    cuts = sorted({0, mid_pattern, *random.integers(9000, size=120).tolist(), 9000})
    for start, end in pairwise(cuts):
        if start == mid_pattern:
            service.kill()
            service.start()
        batch = servers.batch_of(GRIDDED.channels, values[start:end], times[start:end])
        service.post("uneven", offset=start, **batch).raise_for_status()
    assert workload.logged(service)["uneven"] == expected


def test_a_clock_that_starts_in_1970_costs_nothing_on_the_finest_grid(service):
    service.push(workload.MODEL.model_copy(update={"period": 1e-6}))
    assert service.post("reset clock", value=0, time=0).json()["next"] == 1
    assert service.post("reset clock", value=0, time="2020-01-01T00:00:00Z").json()["next"] == 2
