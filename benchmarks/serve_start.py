"""The time from `foreshape serve` to a passing `/readyz`, once the kernels are compiled, and to stop.

python -m benchmarks.serve_start
"""

import statistics
import time

from tests import servers


def seconds(action):
    began = time.monotonic()
    action()
    return time.monotonic() - began


if __name__ == "__main__":
    with servers.service() as service:
        stops, starts = zip(*((seconds(service.stop), seconds(service.start)) for _ in range(5)), strict=True)
    print(f"medians: ready in {statistics.median(starts):.2f} s, stopped in {statistics.median(stops):.2f} s")
