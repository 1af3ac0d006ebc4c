"""Committed ticks per second of one worker, against a bare FastAPI route that validates the same body.

    python -m benchmarks.service_rates [--case FOLDER [--against CHECKOUT]]

FOLDER has train.csv.gz, train-labels.csv and test.csv.gz; its default model is measured too. CHECKOUT is
another version of the project, whose service takes the same batches with a model that it learned itself.
Rounds take turns, and each figure is the median. The store is the embedded one, with its append-only file.
"""

import argparse
import os
import subprocess
import sys
import timeit
from collections import defaultdict
from contextlib import ExitStack, contextmanager
from functools import partial
from pathlib import Path
from statistics import median
from tempfile import TemporaryDirectory
from unittest.mock import patch

import numpy as np

from benchmarks.service_load import (
    bare_route,
    binary_bodies,
    bodies,
    cpu_seconds,
    learned,
    one_corridor,
    post_with_wrk,
    send_frames,
)
from foreshape.recording import Recording
from foreshape_service.api.batches import one_batch
from foreshape_service.client.ticks import in_binary, in_json
from foreshape_service.cooperative import go_on
from tests import servers

BARE = "bare route, POST"
TICKS_UNDER_WAY = 64_000  # in batches


@contextmanager
def service_of(checkout, case):
    """The service of another checkout, with the model that it learns from the case."""
    path = os.pathsep.join(str(checkout.resolve() / own) for own in ("models", "kernels", "service"))
    with TemporaryDirectory() as folder, ExitStack() as stack:
        model, train, labels = Path(folder, "model.json"), case / "train.csv.gz", case / "train-labels.csv"
        with patch.dict(os.environ, PYTHONPATH=path):
            learn = [sys.executable, "-m", "foreshape_service", "learn", train, "--labels", labels]
            subprocess.run([*learn, "-o", model], check=True, stdout=subprocess.DEVNULL)
            service = stack.enter_context(servers.service("--model", model))
        yield service


def measure(case, against, rounds, seconds):
    works = {"one corridor": one_corridor()} | ({"learned model": learned(case)} if case else {})
    figures = defaultdict(list)

    def record(name, size, pids, drive, *arguments):
        before = [cpu_seconds(pid) for pid in pids]
        batches, taken = drive(*arguments, seconds)
        used = [(cpu_seconds(pid) - start) / batches / size for pid, start in zip(pids, before, strict=True)]
        figures[name].append((batches * size / taken, used[0], sum(used)))

    def record_batches(name, service, prefix, write, values, size=1000):
        pids = service.children("worker") + service.children("-server")
        drive = partial(post_with_wrk, connections=TICKS_UNDER_WAY // size)
        record(name, size, pids, drive, service.url, prefix, write(values, size))

    with bare_route() as (bare_url, bare_pid), servers.service() as service, ExitStack() as stack:
        other = stack.enter_context(service_of(against, case)) if against else None
        pids = service.children("worker") + service.children("-server")
        for name, (model, _) in works.items():
            service.push(model, name, streams=f"{name[0]}*")
        for turn in range(rounds + 1):  # the first warms up, and begins the streams
            for name, (_, values) in works.items():
                single = bodies(values, 1)
                record(BARE, 1, [bare_pid], post_with_wrk, bare_url, "b", single)  # the service comes to rest
                record(f"{name}, POST", 1, pids, post_with_wrk, service.url, name[0], single)
                record(f"{name}, websocket", 1, pids, send_frames, service, name[0], single)
                forms = [("JSON", bodies), ("binary", binary_bodies)]
                for form, write in forms[:: (-1) ** turn]:  # each goes first in turn
                    record_batches(f"{name}, 1,000 in {form}", service, name[0], write, values)
                record_batches(f"{name}, 10,000 in binary", service, name[0], binary_bodies, values, 10_000)
            if other:
                record_batches("the other's, 1,000 in JSON", other, "l", bodies, values)
    return {
        name: [median(column) for column in zip(*rows[1:], strict=True)] for name, rows in figures.items()
    }


def reading_seconds(write):
    """What the worker takes to read 1,000 ticks with times, as the client writes them."""
    times = np.datetime64("2026-01-01", "ns").astype(int) + 10**8 * np.arange(1000)
    body = write(Recording(one_corridor()[1][:1000, None], ("value",), times), offset=0)
    return median(timeit.repeat(lambda: one_batch(body, go_on), number=100)) / 100


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("--case", type=Path)
    parser.add_argument("--against", type=Path, metavar="CHECKOUT")
    parser.add_argument("--rounds", type=int, default=4)
    parser.add_argument("--seconds", type=int, default=3)
    asked = parser.parse_args()
    results = measure(asked.case, asked.against, asked.rounds, asked.seconds)
    print(f"{'':34}{'ticks/s':>11}{'worker us':>11}{'per core':>11}  ratio of rates (of worker time)")
    for name, (rate, worker, both) in results.items():
        against = name.replace("websocket", "POST") if "websocket" in name else BARE
        ratio = f"{rate / results[against][0]:.2f} ({results[against][1] / worker:.2f}) of {against}"
        shown = "" if name == BARE or ",000" in name else ratio
        print(f"{name:34}{rate:11,.0f}{worker * 1e6:11.2f}{1 / both:11,.0f}  {shown}")
    print("Per core: ticks per second of processor time, the worker's and the store's together.")
    binary, text = (1000 * reading_seconds(write) for write in (in_binary, in_json))
    print(f"Reading 1,000 ticks with times: {binary:.2f} ms in binary, {text:.2f} ms in JSON.")
