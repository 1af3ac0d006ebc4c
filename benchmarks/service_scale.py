"""Time per tick and bytes per stream, at ten times the streams, patterns and stages. Linux only.

    python -m benchmarks.service_scale [--case FOLDER]

Each stream gets 600 ticks, so that it has a checkpoint, and then single ticks by POST. Bytes are the growth
of the store's `used_memory` and of the worker's resident set. The last rows have a full tail.
"""

import argparse
import json
import time

from benchmarks.service_load import bodies, cpu_seconds, learned, one_corridor, post_with_wrk, resident_bytes
from tests import servers


def fill(service, prefix, streams, members):
    for member in members:
        for first in range(0, streams, 50):
            batches = ",".join(f'{{"stream":"{prefix}{n}",{member}}}' for n in range(first, first + 50))
            reply = service.http.post("/v1/ticks", content=f'{{"batches":[{batches}]}}')
            assert all("accepted" in result for result in json.loads(reply.content)["results"]), reply.text


def measure(name, work, streams, ticks=600):
    model, values = work
    with (
        servers.store("valkey") as store,
        servers.service(redis_url=store.url, log_level="warning") as service,
    ):
        (worker,), redis = service.children("worker"), store.nodes[0].client

        def sizes():
            return redis.info("memory")["used_memory_dataset"], resident_bytes(worker)

        service.push(model)
        members = bodies(values[:ticks], 600)
        fill(service, "warm", 200, members)
        before = sizes()
        fill(service, "s", streams, members)
        stored, cached = ((after - start) / streams for after, start in zip(sizes(), before, strict=True))
        used = cpu_seconds(worker)
        requests, _ = post_with_wrk(service.url, "s", bodies(values, 1), 3, streams)
        tick = (cpu_seconds(worker) - used) / requests
        began = time.perf_counter()
        service.http.get("/v1/streams?search=s99").raise_for_status()
        search = time.perf_counter() - began
    print(f"{name:42}{tick * 1e6:9.0f}{stored:12,.0f}{cached:12,.0f}{search * 1000:11.0f}", flush=True)


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("--case", help="a folder with train.csv.gz, train-labels.csv and test.csv.gz")
    case = parser.parse_args().case
    print(f"{'':42}{'us/POST':>9}{'B in store':>12}{'B in worker':>12}{'search ms':>11}")
    measure("1,000 streams, one corridor of 256 stages", one_corridor(), 1000)
    measure("ten times the streams", one_corridor(), 10_000)
    measure("ten times the patterns", one_corridor(patterns=10), 1000)
    measure("ten times the stages", one_corridor(stages=2560), 1000)
    if case:
        measure("the learned model", learned(case), 1000)
    measure("one corridor, 18,000 ticks each", one_corridor(), 500, ticks=18_000)
