"""Time and memory of both searches, on one series and on another four times as long.

    python -m benchmarks.segmentation_speed DATA

DATA is a folder with hang-seng.csv and aapl.csv.
"""

import os
import subprocess
import sys
import tempfile
import time
import tracemalloc
from pathlib import Path

import foreshape
from foreshape.recognition import cost


def seconds(call, *arguments, **keywords):
    start = time.perf_counter()
    call(*arguments, **keywords)
    return time.perf_counter() - start


def command(path, search, **environment):
    words = ["segment", path, "--column", "Open", "--length", "180", "--search", search]
    options = {"check": True, "capture_output": True, "env": os.environ | environment}
    return seconds(subprocess.run, [sys.executable, "-m", "foreshape_service", *words], **options)


def main(folder):
    print("| file | rows | search | search, s | its memory, MB | command, s | with compiling, s |")
    for path in (Path(folder, "hang-seng.csv"), Path(folder, "aapl.csv")):
        prices = foreshape.read(path).select(["Open"])
        for search in ("evolve", "exact"):
            foreshape.segment(prices.values[:200], 50, search=search)  # compiles
            alone = seconds(foreshape.segment, prices, 180, search=search)
            tracemalloc.start()
            found = foreshape.segment(prices, 180, search=search)
            peak = tracemalloc.get_traced_memory()[1] / 1e6
            tracemalloc.stop()
            with tempfile.TemporaryDirectory() as empty:
                cold = command(path, search, NUMBA_CACHE_DIR=empty)
            warm = command(path, search)
            print(
                f"| {path.name} | {len(prices):,} | {search} | {alone:.2f} | {peak:.1f} "
                f"| {warm:.2f} | {cold:.2f} |"
            )
    model = found.to_model()
    recognizer, ticks = foreshape.Recognizer(model), prices.values[:, 0].copy()
    print(f"\nMaking the model of 22 templates: {seconds(found.to_model):.2f} s")
    print(f"Running it: {seconds(recognizer.update, ticks) / len(ticks) * 1e6:.1f} microseconds a tick")
    print(f"It updates {cost(model):,.0f} cells a tick, and holds {recognizer.nbytes / 1e3:,.0f} KB a stream")


if __name__ == "__main__":
    main(sys.argv[1])
