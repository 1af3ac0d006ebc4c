"""CPU seconds of `discover` and `search` by the number of rows, or what `discover` finds in noise.

    python -m benchmarks.discovery_speed [--noise N]

The rows are the demo's generated pump. With `--noise`, N generated recordings of each kind are tried instead.
"""

import argparse
import time

import numpy as np
from scipy.signal import lfilter

import foreshape
from foreshape_cli.demo.signals import pump

NOISES = {
    "white noise": lambda steps: steps,
    "random walk": lambda steps: steps.cumsum(axis=0),
    "red noise": lambda steps: lfilter([1], [1, -0.95], steps, axis=0),
    "smoothed noise": lambda steps: lfilter(np.hanning(20), [1], steps, axis=0),
    "walk with jumps": lambda steps: (steps**3).cumsum(axis=0),
    "walk of prices": lambda steps: np.exp(0.02 * steps.cumsum(axis=0)),
    "rare flags": lambda steps: 1.0 * (steps > 2),
}
SHAPES = [(1000, 1), (5000, 1), (20_000, 1), (3000, 3)]


def timed(work, *arguments):
    began = time.process_time()
    return work(*arguments), time.process_time() - began


def speed():
    foreshape.discover(pump(3000, seed=0)[0])  # compiles
    for rows in (10_000, 100_000, 1_000_000):
        values, labels = pump(rows, seed=0)
        result, seconds = timed(foreshape.discover, values)
        _, searching = timed(foreshape.search, values, labels[0][:2])
        counts = [len(own.occurrences) for own in result.patterns]
        print(f"{rows:9,} rows: discover {seconds:5.1f} s, search {searching:.3f} s, occurrences {counts}")


def noise(count):
    for name, shaped in NOISES.items():
        draws = (
            np.random.default_rng([seed, 1]).normal(size=SHAPES[seed % len(SHAPES)]) for seed in range(count)
        )
        found = sum(bool(foreshape.discover(shaped(steps)).patterns) for steps in draws)
        print(f"{name}: a pattern in {found} of {count}", flush=True)


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("--noise", type=int)
    given = parser.parse_args()
    noise(given.noise) if given.noise else speed()
