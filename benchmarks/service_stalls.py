"""Whether one caller's work holds up the other streams of a worker.

    python -m benchmarks.service_stalls [WORD] [--model FILE]      # WORD picks rows

Ten bystanders post ten ticks a second each, timed from when they were due. Beside them run fleet-wide
changes, and then each route with generated input of a large size and of ten times that.
"""

import argparse
import http.client
import json
import multiprocessing
import time
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager

import numpy as np

import foreshape
from benchmarks.service_load import cpu_seconds, one_corridor
from tests import servers, workload

FLEET, BYSTANDERS = 2000, 10
MODEL, VALUES = one_corridor()


def stand_by(port, stop, results):
    def post(number):
        link, due, taken = http.client.HTTPConnection("127.0.0.1", port), began + number / 100, []
        while not (taken and stop.is_set()):
            time.sleep(max(due - time.perf_counter(), 0))
            link.request("POST", f"/v1/streams/bystander-{number}/ticks", '{"value": 0}')
            reply = link.getresponse()
            assert reply.status == 200, reply.read()
            reply.read()
            taken.append(1000 * (time.perf_counter() - due))
            due += BYSTANDERS / 100
        return taken

    results.put("ready")
    began = time.perf_counter()
    with ThreadPoolExecutor(BYSTANDERS) as pool:
        results.put([one for taken in pool.map(post, range(BYSTANDERS)) for one in taken])


@contextmanager
def watched(service):
    """Gives a list, which afterwards has the bystanders' milliseconds."""
    stop, results, taken = multiprocessing.Event(), multiprocessing.Queue(), []
    bystander = multiprocessing.Process(target=stand_by, args=(service.settings["port"], stop, results))
    bystander.start()
    results.get(timeout=60)
    try:
        yield taken
    finally:
        stop.set()
    taken += results.get(timeout=120)


def tick_fleet(service):
    batches = [{"stream": f"fleet/{n}", "value": 0.0} for n in range(FLEET)]
    results = service.http.post("/v1/ticks", json={"batches": batches}, timeout=300).json()["results"]
    assert all("accepted" in result for result in results), results[0]


def push_over_the_fleet(service, given):
    for model in (one_corridor(200)[0], given or one_corridor(300)[0]):
        service.push(model, "fleet", streams="fleet/*")
        tick_fleet(service)


def trace(service, given):
    service.push(model := given or one_corridor(2000, 4)[0], "traced", streams="fleet/0")
    asked = {"stream": "fleet/0", "model": "traced", "pattern": model.patterns[0].name}
    asked |= {"start": 0, "end": 9999, "every": 40}
    with ThreadPoolExecutor(8) as pool:
        list(pool.map(lambda _: service.http.get("/v1/trace", params=asked).raise_for_status(), range(32)))


def many_models(service, _):
    for number in range(990):
        service.push(workload.MODEL, f"many-{number}", streams=f"fleet/{number}" if number % 2 else "busy")
        if number % 200 == 0:
            tick_fleet(service)
    for start in range(0, 10_000, 1000):
        service.post("busy", values=VALUES[start : start + 1000].tolist()).raise_for_status()
    for path in ("streams?limit=1000", "models", "streams/busy", "streams/busy/state"):
        service.http.get(f"/v1/{path}").raise_for_status()
    for number in range(990):
        service.http.delete(f"/v1/models/many-{number}").raise_for_status()


def lines(text):
    return "POST", "/api/v2/write", text


def batch(body):
    return "POST", "/v1/streams/large/ticks", json.dumps(body)


def each(pattern, count, between=","):
    return between.join(pattern.format(n) for n in range(count))


def model_of(count):
    return one_corridor(count // 10, 10)[0].to_json()


INPUTS = {  # each with its large size
    "fields in a line": (30_000, lambda n: lines("m " + each("f{}=1", n))),
    "fields of text in a line": (30_000, lambda n: lines("m x=1," + each('f{}="a"', n))),
    "tags in a line": (30_000, lambda n: lines("m," + each("t{}=1", n) + " x=1")),
    "lines with a new field each": (3000, lambda n: lines(each("wide f{0}=1 {0}", n, "\n"))),
    "lines of a series": (10_000, lambda n: lines(each(f"long{n} x=1 {{}}", n, "\n"))),
    "series in line protocol": (1000, lambda n: lines(each("s,n={} x=1", n, "\n"))),
    "comments and blank lines": (300_000, lambda n: lines("#\n\n" * n)),
    "ticks in a batch": (100_000, lambda n: batch({"values": np.resize(VALUES, n).tolist()})),
    "timed ticks, all late": (10_000, lambda n: batch({"values": [0] * n, "times": list(range(n, 0, -1))})),
    "channels in a batch": (30_000, lambda n: batch({"value": {f"c{c}": 1 for c in range(n)}})),
    "unknown fields of a batch": (30_000, lambda n: batch({f"c{c}": 1 for c in range(n)})),
    "bad values in a batch": (50_000, lambda n: batch({"values": [{}] * n})),
    "batches in a request": (
        1000,
        lambda n: ("POST", "/v1/ticks", '{"batches":[' + each('{{"stream":"b{}","value":1}}', n) + "]}"),
    ),
    "stages of a model": (4000, lambda n: ("PUT", "/v1/models/large?streams=none", model_of(n))),
    "unknown fields of a model": (14_000, lambda n: ("PUT", "/v1/models/m", "{" + each('"f{}":1', n) + "}")),
    "unknown fields of a policy": (
        30_000,
        lambda n: ("PUT", "/v1/policies/p", "{" + each('"f{}":1', n) + "}"),
    ),
    "query parameters": (800, lambda n: ("GET", "/v1/alerts?limit=1&" + each("p{}=1", n, "&"), None)),
    "globs in a filter": (
        25,
        lambda n: ("GET", "/v1/alerts?" + each("stream=" + "*a" * 100 + "{}", n, "&"), None),
    ),
    "alerts in a page": (1000, lambda n: ("GET", f"/v1/alerts?limit={n}", None)),
    "streams in a page": (100, lambda n: ("GET", f"/v1/streams?limit={n}", None)),
    "kept ticks": (10_000, lambda n: ("GET", f"/v1/streams/deep/ticks?start=-{n}", None)),
}


def prepare(service):
    service.push(MODEL, "bystanders", streams="bystander-*")
    service.push(workload.MODEL, "deep", streams="deep")
    service.http.put("/v1/policies/deep", json={"streams": "deep", "keep": 10**6}).raise_for_status()
    values = workload.as_list(workload.generate(0, 200_000, spacing=50))
    service.post("deep", values=values, times=list(range(200_000))).raise_for_status()
    body = json.dumps({"values": VALUES[:10_000].tolist()})
    for number in range(FLEET):
        service.http.post(f"/v1/streams/fleet%2F{number}/ticks", content=body).raise_for_status()


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("word", nargs="?", default="")
    parser.add_argument("--model", type=foreshape.load, help="one of a single channel, to push and trace")
    word, given = vars(parser.parse_args()).values()
    with servers.service() as service:
        prepare(service)
        (worker,) = service.children("worker")
        print(f"{'The bystanders, in ms':32}{'median':>8}{'99%':>8}{'worst':>8}{'seconds':>9}")
        for work in (push_over_the_fleet, trace, many_models):
            if word in (name := work.__name__.replace("_", " ")):
                began = time.monotonic()
                with watched(service) as taken:
                    work(service, given)
                figures = "".join(f"{figure:8.1f}" for figure in np.percentile(taken, [50, 99, 100]))
                print(f"{name:32}{figures}{time.monotonic() - began:9.1f}", flush=True)
        print(f"\n{'At ten times':32}{'size':>10}{'status':>8}{'worker s':>10}{'growth':>8}{'worst ms':>10}")
        for name, (size, make) in INPUTS.items():
            if word not in name:
                continue
            seconds = []
            for method, path, body in map(make, (size, 10 * size)):
                before = cpu_seconds(worker)
                with watched(service) as taken:
                    status = service.http.request(method, path, content=body).status_code
                seconds.append(max(cpu_seconds(worker) - before, 0.01))
            row = (
                f"{10 * size:10,}{status:8}{seconds[1]:10.2f}{seconds[1] / seconds[0]:8.1f}{max(taken):10.0f}"
            )
            print(f"{name:32}{row}", flush=True)
