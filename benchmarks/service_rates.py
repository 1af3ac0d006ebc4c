"""Committed ticks per second of one worker, against a bare FastAPI route that validates the same body.

    python -m benchmarks.service_rates [--case FOLDER]

FOLDER has train.csv.gz, train-labels.csv and test.csv.gz; its default model is measured too. Rounds take
turns, and each figure is the median. The store is the embedded one, with its append-only file.
"""

import argparse
from collections import defaultdict
from statistics import median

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
from tests import servers

BARE = "bare route, POST"


def measure(case, rounds, seconds):
    works = {"one corridor": one_corridor()} | ({"learned model": learned(case)} if case else {})
    figures = defaultdict(list)

    def record(name, size, pids, drive, *arguments):
        before = [cpu_seconds(pid) for pid in pids]
        batches, taken = drive(*arguments, seconds)
        used = [(cpu_seconds(pid) - start) / batches / size for pid, start in zip(pids, before, strict=True)]
        figures[name].append((batches * size / taken, used[0], sum(used)))

    with bare_route() as (bare_url, bare_pid), servers.service() as service:
        pids = service.children("worker") + service.children("-server")
        for name, (model, _) in works.items():
            service.push(model, name, streams=f"{name[0]}*")
        for _ in range(rounds + 1):  # the first warms up, and begins the streams
            record(BARE, 1, [bare_pid], post_with_wrk, bare_url, "b", bodies(works["one corridor"][1], 1))
            for name, (_, values) in works.items():
                single = bodies(values, 1)
                record(f"{name}, POST", 1, pids, post_with_wrk, service.url, name[0], single)
                record(f"{name}, websocket", 1, pids, send_frames, service, name[0], single)
                for form, write in (("JSON", bodies), ("binary", binary_bodies)):
                    load = service.url, name[0], write(values, 1000)
                    record(f"{name}, 1,000 in {form}", 1000, pids, post_with_wrk, *load)
    return {
        name: [median(column) for column in zip(*rows[1:], strict=True)] for name, rows in figures.items()
    }


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("--case")
    parser.add_argument("--rounds", type=int, default=3)
    parser.add_argument("--seconds", type=int, default=3)
    asked = parser.parse_args()
    results = measure(asked.case, asked.rounds, asked.seconds)
    print(f"{'':32}{'ticks/s':>11}{'worker us':>11}{'per core':>11}  ratio of rates (of worker time)")
    for name, (rate, worker, both) in results.items():
        against = name.replace("websocket", "POST") if "websocket" in name else BARE
        ratio = f"{rate / results[against][0]:.2f} ({results[against][1] / worker:.2f}) of {against}"
        shown = "" if name == BARE or "1,000" in name else ratio
        print(f"{name:32}{rate:11,.0f}{worker * 1e6:11.2f}{1 / both:11,.0f}  {shown}")
    print("Per core: ticks per second of processor time, the worker's and the store's together.")
