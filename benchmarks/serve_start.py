"""How long the first minute takes: until the demo's first alert, and until `foreshape serve` is ready.

    python -m benchmarks.serve_start [--rounds N]

A cold run has an empty numba cache, as after the install. A warm one has the cache that the cold one left.
"""

import argparse
import os
import statistics
import subprocess
import sys
import time
from tempfile import TemporaryDirectory

from tests import servers


def seconds(action):
    began = time.monotonic()
    action()
    return time.monotonic() - began


def first_alert():
    """The seconds from starting the demo to its first line on standard output."""
    command, began = [sys.executable, "-m", "foreshape_service", "demo", "--port", "0"], time.monotonic()
    with subprocess.Popen(command, stdout=subprocess.PIPE, stderr=subprocess.DEVNULL) as demo:
        alert, took = demo.stdout.readline(), time.monotonic() - began
        demo.terminate()
    return took if alert else sys.exit("the demo ended without an alert")


def measure():
    with TemporaryDirectory() as os.environ["NUMBA_CACHE_DIR"]:
        demo = {"the demo's first alert, cold": first_alert(), "the demo's first alert, warm": first_alert()}
    with TemporaryDirectory() as os.environ["NUMBA_CACHE_DIR"]:
        began = time.monotonic()
        with servers.service() as service:
            cold, stop, warm = time.monotonic() - began, seconds(service.stop), seconds(service.start)
    return demo | {"serve is ready, cold": cold, "serve is ready, warm": warm, "serve has stopped": stop}


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("--rounds", type=int, default=3)
    rounds = [measure() for _ in range(parser.parse_args().rounds)]
    for name in rounds[0]:
        times = [own[name] for own in rounds]
        print(f"{name:30} {statistics.median(times):6.2f} s ({min(times):.2f} to {max(times):.2f})")
