"""How long `learn` takes over a folder of cases, here and in other checkouts of the project.

    git worktree add /tmp/older COMMIT
    python -m benchmarks.learn_speed FOLDER [--against /tmp/older ...]

Each case is a folder with train.csv.gz and train-labels.csv. The checkouts take turns, case by case. Each
first learns from generated data, so that no compiling or importing is timed.
"""

import argparse
import os
import subprocess
import sys
from contextlib import ExitStack
from pathlib import Path

import numpy as np

# It uses only what every release has. It answers each case's folder with the seconds, and the processor's.
LEARNER = """
import sys, time
from contextlib import suppress
import numpy as np
import foreshape
from foreshape.files import read_labels

values = np.random.default_rng(0).normal(0, 0.1, 900) + np.tile(np.r_[np.zeros(120), np.hanning(60)], 5)
marks = [(start, start + 59, "arch") for start in range(120, 900, 180)]
foreshape.learn(values, marks)
with suppress(TypeError, ValueError):
    foreshape.learn(values, marks, automaton="elastic")
print("ready", flush=True)
for case in map(str.strip, sys.stdin):
    recording = foreshape.read(f"{case}/train.csv.gz")
    labels = read_labels(f"{case}/train-labels.csv", recording)
    began, used = time.monotonic(), time.process_time()
    foreshape.learn(recording, labels)
    print(time.monotonic() - began, time.process_time() - used, flush=True)
"""


def learner(checkout):
    path = os.pathsep.join(str(checkout.resolve() / own) for own in ("models", "kernels"))
    command, env = [sys.executable, "-P", "-c", LEARNER], os.environ | {"PYTHONPATH": path}
    return subprocess.Popen(command, env=env, stdin=subprocess.PIPE, stdout=subprocess.PIPE, text=True)


def seconds(process, case):
    print(case, file=process.stdin, flush=True)
    return [float(word) for word in process.stdout.readline().split()] or sys.exit("a learner has ended")


def show(name, row):
    print(f"{name:24}", *(f"{clock:10.2f} ({used:6.2f})" for clock, used in row), flush=True)


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("folder", type=Path)
    parser.add_argument("--against", type=Path, nargs="*", default=[], metavar="CHECKOUT")
    given = parser.parse_args()
    checkouts, rows = [Path(__file__).parent.parent, *given.against], []
    cases = sorted(path.parent for path in given.folder.glob("*/train.csv.gz"))
    print(f"{'seconds (processor)':24}", *(f"{name:>19}" for name in ["here", *map(str, given.against)]))
    with ExitStack() as stack:
        learners = []
        for checkout in checkouts:
            learners.append(stack.enter_context(learner(checkout)))
            learners[-1].stdout.readline()
        for case in cases:
            rows.append([seconds(process, case) for process in learners])
            show(case.name, rows[-1])
    totals = np.sum(rows, axis=0)
    show("all", totals)
    show("here, over that", totals[0] / totals)
