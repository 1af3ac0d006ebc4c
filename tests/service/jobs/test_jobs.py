import gzip
import json
import os
import signal
import subprocess
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path

import numpy as np
import pytest

import foreshape
from foreshape.model import parse
from foreshape.recording import as_recording
from foreshape.trainers.discovery import Settings, find_motifs, signal_of
from foreshape_cli.demo.signals import pump
from foreshape_service.jobs.runner import MAX_JOBS
from tests.servers import wait_for

WAVE = np.sin(np.arange(200) / 3).tolist()


def lesson_of(ticks):
    values, labels = pump(ticks, seed=3)
    return {"values": {"pressure": values.tolist()}, "labels": labels}


def children(service, task="learn"):
    listing = subprocess.check_output(["ps", "-A", "-ww", "-o", "pid=,ppid=,args="], text=True)
    workers = service.children("worker")
    rows = (line.split(None, 2) for line in listing.splitlines())
    return [int(pid) for pid, parent, args in rows if int(parent) in workers and f"jobs.child {task}" in args]


@contextmanager
def held_job(service):
    """A job that has begun and is then frozen, so that it cannot end before the test has looked."""
    others = set(children(service))
    with service.http.stream("POST", "/v1/teaching/learn", json=lesson_of(20_000)) as reply:
        [child] = set(children(service)) - others
        os.kill(child, signal.SIGSTOP)
        yield child, map(json.loads, reply.iter_lines())


def test_it_learns_what_the_library_learns(service):
    request = lesson_of(1500) | {"rejected": [[0, 70]], "warn": "safe"}
    reply = service.http.post("/v1/teaching/learn", json=request, timeout=240)
    *steps, result = map(json.loads, reply.text.splitlines())

    assert {step["type"] for step in steps} == {"progress"}
    model = foreshape.learn(request["values"], request["labels"], rejected=[(0, 70)], warn="safe")
    taught = parse(result["model"])
    assert taught.training.settings == model.training.settings
    assert [pattern.corridors for pattern in taught.patterns] == [p.corridors for p in model.patterns]
    raised = foreshape.Recognizer(taught).update(request["values"])
    assert [(a["id"], a["status"]) for a in result["alerts"]] == [(a.id, a.status) for a in raised] != []


def test_it_suggests_and_searches_as_the_library_does(service):
    pressure, labels = pump(2500, seed=3)
    values = {"noise": np.random.default_rng(0).normal(size=2500).tolist(), "pressure": pressure.tolist()}
    reply = service.http.post("/v1/teaching/discover", json={"values": values}, timeout=240)
    best = json.loads(reply.text.splitlines()[-1])["shapes"][0]
    [(_, spans, _), *_] = find_motifs(signal_of(as_recording(values), None, ()), Settings())
    assert (best["channel"], best["count"]) == ("pressure", len(spans))
    assert [(own["start"], own["end"]) for own in best["occurrences"]] == spans

    request = {"values": {"pressure": values["pressure"]}, "like": labels[0][:2]}
    matches = service.http.post("/v1/teaching/search", json=request).json()["matches"]
    assert matches == [own._asdict() for own in foreshape.search(**request, top=len(matches))]
    assert len(matches) >= sum(own[2] == labels[0][2] for own in labels) - 1
    assert matches[-1]["degree"] >= 0.7 * matches[0]["degree"]


def test_the_child_for_a_search_is_started_ahead_and_its_death_does_no_harm(service):
    def search():
        reply = service.http.post("/v1/teaching/search", json={"values": {"x": WAVE}, "like": [0, 19]})
        assert reply.json()["matches"]

    def spare_but(*gone):
        return wait_for(lambda: set(children(service, "search")) - set(gone), "a spare child").pop()

    search()
    first = spare_but()
    search()
    second = spare_but(first)
    assert children(service, "search") == [second], "the first did the search"
    os.kill(second, signal.SIGKILL)
    wait_for(lambda: not Path("/proc", str(second)).exists(), "the worker to notice")
    search()


def test_jobs_are_limited_ticks_flow_and_hanging_up_cancels(service):
    with ExitStack() as jobs:
        for _ in range(MAX_JOBS):
            jobs.enter_context(held_job(service))
        assert service.post("while-teaching", value=1).json()["accepted"] == 1
        refused = service.http.post("/v1/teaching/read", content=b"x\n1\n")
        assert (refused.status_code, refused.headers["retry-after"]) == (503, "1")
    wait_for(lambda: not children(service), "the jobs to end")
    wait_for(lambda: service.http.post("/v1/teaching/read", content=b"x\n1\n").is_success, "a free slot")


@pytest.mark.parametrize(("how", "words"), [(signal.SIGKILL, "ended early"), (signal.SIGALRM, "took over")])
def test_a_job_that_dies_or_runs_out_of_time_says_so(service, how, words):
    with held_job(service) as (child, lines):
        os.kill(child, how)
        with suppress(ProcessLookupError):
            os.kill(child, signal.SIGCONT)
        assert words in list(lines)[-1]["detail"]


def test_a_file_comes_back_as_ticks(service):
    file = b"time,a,b\n2024-01-01T00:00:00Z,1.5,\n2024-01-01T00:00:00.25Z,2.5,7\n2024-01-02T00:00:00Z,3,8\n"
    history = service.http.post("/v1/teaching/read", content=gzip.compress(file)).json()
    assert history["values"] == {"a": [1.5, 2.5, 3], "b": [None, 7, 8]}
    assert foreshape.recording.to_nanos(history["times"]).tolist() == [
        1_704_067_200_000_000_000 + ms * 10**6 for ms in (0, 250, 86_400_000)
    ]


@pytest.mark.parametrize(
    ("task", "body", "status", "words"),
    [
        ("read", b"", 422, "the file"),
        ("read", gzip.compress(b"x\n" + b"1\n" * 1_000_001), 422, "up to 1,000,000 ticks"),
        ("learn", b"{", 400, "not JSON"),
        ("learn", b'{"values": {"x": [1, "2"]}, "labels": [[0, 1, "a"]]}', 422, "values.x[1]"),
        ("search", b'{"values": {"x": [1, 2, 3]}, "like": [0, 9]}', 422, "outside the recording"),
    ],
    ids=["empty", "long", "broken", "text", "outside"],
)
def test_bad_input_is_refused(service, task, body, status, words):
    reply = service.http.post(f"/v1/teaching/{task}", content=body)
    assert reply.status_code == status
    assert words in reply.json()["detail"]


def test_a_mark_that_cannot_be_learned_ends_in_a_problem(service):
    request = {"values": {"x": list(range(50))}, "labels": [[40, 90, "a"]]}
    last = json.loads(service.http.post("/v1/teaching/learn", json=request).text.splitlines()[-1])
    assert last["status"] == 422
    assert "90" in last["detail"]
