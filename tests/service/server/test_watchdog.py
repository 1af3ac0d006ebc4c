import os
import signal
import subprocess
import time
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress

import httpx

from foreshape_service.server import watchdog
from tests import servers, workload
from tests.servers import wait_for


def test_a_worker_and_a_store_that_hang_are_replaced():
    values = workload.as_list(workload.generate(7, 1000))
    with servers.service() as service:
        service.push(workload.MODEL)
        service.post("s", offset=0, values=values[:500]).raise_for_status()
        hung = service.children()
        for child in hung:
            os.kill(child, signal.SIGSTOP)
        wait_for(lambda: len(set(service.children()) - set(hung)) == 2, "new children", seconds=30)

        def takes_the_rest():
            with suppress(httpx.HTTPError):
                return service.post("s", offset=500, values=values[500:]).raise_for_status()

        wait_for(takes_the_rest, seconds=60)
        assert workload.logged(service)["s"] == workload.scanned(values)
        assert service.log().count("has hung") == 2


def test_a_worker_that_hangs_while_the_service_starts_is_replaced(tmp_path):
    workload.MODEL.save(tmp_path / "late.json")
    with servers.service() as service, ThreadPoolExecutor() as threads:
        service.stop()
        service.command += ["--model", str(tmp_path / "late.json")]
        starting = threads.submit(service.start)
        [hung] = wait_for(lambda: service.children("worker"), "its worker")
        os.kill(hung, signal.SIGSTOP)
        wait_for(lambda: set(service.children("worker")) - {hung}, "another worker", seconds=30)
        starting.result()
        assert len(service.http.get("/v1/models").json()["models"]) == 1


class Silent:
    def __init__(self, process):
        self.process = process

    def shows_life(self):
        return False


def test_time_in_which_the_supervisor_stood_still_is_not_held_against_a_child(monkeypatch):
    now = [time.monotonic()]
    monkeypatch.setattr(watchdog, "time", type("Clock", (), {"monotonic": lambda: now[0]}))
    with subprocess.Popen(["cat"], stdin=subprocess.PIPE) as process:
        watch = watchdog.Watch("worker", Silent(process))
        now[0] += 3600
        watch.look()
    assert process.returncode == 0
