"""How fast files are read, and how `scan` grows with a file's length. All data is generated.

python benchmarks/files.py [ROWS]
"""

import os
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import numpy as np
import polars as pl

import foreshape
from foreshape.model import Corridor, Model, Pattern

SHAPE = 5 * np.sin(np.linspace(0, np.pi, 64))


def write(path, rows, *, newest_first=False, **dialect):
    values = np.random.default_rng(0).normal(0, 0.2, rows)
    for start in range(100, rows - len(SHAPE), 5000):
        values[start : start + len(SHAPE)] += SHAPE
    times = np.datetime64("2024-01-13", "ms") + 1000 * np.arange(rows)
    frame = pl.DataFrame({"time": times, "value": values.round(4), "other": values[::-1].round(2)})
    dialect = {"datetime_format": "%Y-%m-%d %H:%M:%S"} | dialect
    (frame.reverse() if newest_first else frame).write_csv(path, **dialect)


def cpu_seconds(call):
    def once():
        began = time.process_time()
        call()
        return time.process_time() - began

    return min(once() for _ in range(3))


def reading(folder, rows):
    clean, german = folder / "clean.csv", folder / "german.csv"
    write(clean, rows)
    write(german, rows, separator=";", decimal_comma=True, datetime_format="%d.%m.%Y %H:%M:%S")
    peer = cpu_seconds(lambda: pl.read_csv(clean, try_parse_dates=True))
    print(f"{rows:,} rows of a time and two numbers; polars alone takes {peer:.2f} CPU s")
    for path in (clean, german):
        seconds = cpu_seconds(lambda path=path: foreshape.read(path))
        print(f"  read {path.name:11} {seconds:5.2f} CPU s, {seconds / peer:.1f} times polars")


def scan(path, model):
    """(CPU seconds, peak megabytes) of one run. A small parent starts it, since a child inherits its peak."""
    launcher = "import os, subprocess as s, sys; u = os.wait4(s.Popen(sys.argv[1:], stdout=s.DEVNULL).pid, 0)"
    launcher += "; assert not u[1]; print(u[2].ru_utime + u[2].ru_stime, u[2].ru_maxrss / 1024)"
    words = [sys.executable, "-m", "foreshape_service", "scan", os.fspath(path), "--model", os.fspath(model)]
    done = subprocess.run([sys.executable, "-c", launcher, *words], capture_output=True, check=True)
    return tuple(map(float, done.stdout.split()))


def scanning(folder, rows):
    model, path = folder / "model.json", folder / "scan.csv"
    pattern = Pattern(name="arch", corridors=[Corridor(centre=SHAPE.tolist(), tolerance=0.6)])
    Model(format=1, patterns=[pattern]).save(model)
    write(path, 200)
    start_up = min(scan(path, model)[0] for _ in range(2))
    print(f"scan starts in {start_up:.2f} CPU s")
    for newest_first in (False, True):
        runs = []
        for length in (rows, 10 * rows):
            write(path, length, newest_first=newest_first)
            runs.append(scan(path, model))
            order = "newest" if newest_first else "oldest"
            print(f"  {length:>11,} rows, {order} first: {runs[-1][0]:5.2f} CPU s, {runs[-1][1]:4.0f} MB")
        (short, small), (long, large) = runs
        print(f"  {long / short:.1f} times the time, start included; {large / small:.2f} times the memory")


if __name__ == "__main__":
    count = int(sys.argv[1]) if len(sys.argv) > 1 else 1_000_000
    with tempfile.TemporaryDirectory() as scratch:
        reading(Path(scratch), count)
        scanning(Path(scratch), count)
