"""Send ten million generated ticks, and show that memory is flat once retention is reached.

    python -m benchmarks.soak

The second half of the run is judged, by which time the tails, logs and occurrences are full, and the ring
nearly. It reads the workers' memory from /proc, so it needs Linux.
"""

import argparse
import json
import sys
import threading
import time

from benchmarks.service_load import resident_bytes
from tests import servers, workload

BATCH = 100
STRETCH = 30_000
MARKS = 10
ALLOWED_GROWTH = 0.05
RETENTION = {"alert_retention": 1000, "occurrence_bytes": 32 << 20}


def count_alerts(subscriber, heard):
    for text in subscriber:
        heard[json.loads(text)["type"]] += 1


def soak(ticks, streams):
    values = workload.as_list(workload.generate(0, STRETCH))
    rounds, raised, rows = ticks // (streams * BATCH), 0, []
    heard = {"ready": 0, "alert": 0, "gap": 0}
    with (
        servers.store() as store,
        servers.service("--workers", 2, redis_url=store.url, **RETENTION) as service,
        service.websocket("/v1/ws/alerts") as subscriber,
    ):
        service.push(workload.MODEL)
        threading.Thread(target=count_alerts, args=(subscriber, heard), daemon=True).start()
        print("     ticks  seconds  workers MB  store data MB  store resident MB")
        began = time.monotonic()
        for turn in range(rounds):
            with service.websocket("/v1/ws/ticks", max_queue=None) as sender:  # to either worker
                for stream in range(streams):
                    start = (turn + stream) * BATCH % STRETCH
                    batch = {
                        "stream": f"s{stream}",
                        "offset": turn * BATCH,
                        "values": values[start : start + BATCH],
                    }
                    sender.send(json.dumps(batch))
                raised += sum(len(json.loads(sender.recv(60))["alerts"]) for _ in range(streams))
            if (turn + 1) % (rounds // MARKS) == 0:
                data = sum(node.client.info("memory")["used_memory"] for node in store.nodes) / 1e6
                workers, nodes = service.children("worker"), [node.process.pid for node in store.nodes]
                rows.append((resident_bytes(*workers) / 1e6, data, resident_bytes(*nodes) / 1e6))
                sent, seconds = (turn + 1) * streams * BATCH, time.monotonic() - began
                print(f"{sent:>10,} {seconds:>8.0f} {rows[-1][0]:>11.1f} {data:>14.1f} {rows[-1][2]:>18.1f}")
        servers.wait_for(lambda: heard["alert"] >= raised or heard["gap"], "the subscriber")
    print(f"{raised:,} alerts raised, {heard['alert']:,} heard, {heard['gap']} gaps")
    growth = [end / middle - 1 for middle, end in zip(rows[MARKS // 2 - 1], rows[-1], strict=True)]
    print(
        "growth over the second half: workers {:+.1%}, store data {:+.1%}, resident {:+.1%}".format(*growth)
    )
    return max(growth) <= ALLOWED_GROWTH and heard["alert"] == raised


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("--ticks", type=int, default=10_000_000)
    parser.add_argument("--streams", type=int, default=200)
    sys.exit(0 if soak(**vars(parser.parse_args())) else "memory grew, or alerts were lost")
