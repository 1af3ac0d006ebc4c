"""The recognizer's speed against STUMPY and against eq. 15 in NumPy, as ratios from one run.

    python -m benchmarks.recognition [--case FOLDER]

The stream is generated: a slow random walk in noise, with the shape set into it every 20,000 ticks. It is
too flat for any path to pass in between, so the automaton is mostly idle. The restless stream has a wave
of another period there, and never lets it be. FOLDER has a case as in `benchmarks.cases`; its default
model is measured too. Both sides take turns after a warm-up, and each figure is the median of the rounds.
"""

import argparse
import re
import subprocess
import sys
import tempfile
import timeit
from pathlib import Path
from statistics import median

import numba
import numpy as np
import stumpy

import foreshape
from benchmarks.cases import part_of
from foreshape.model import Corridor, Pattern, Thresholds, Window
from foreshape.recognition.rigid.candidates import candidates
from foreshape.recognition.rigid.compiled import compile_model
from foreshape_kernels.simd import load, total

STAGES, TICKS, ROUNDS = 256, 400_000, 5
OPERATIONS = 7 + 14 / 2  # per cell of a fitted corridor: its sums, and for the half that may warn its fit


def generated(stages=STAGES, ticks=TICKS, wave=0.0):
    random = np.random.default_rng(0)
    shape = np.sin(np.linspace(0, 25, stages)) * np.linspace(1, 3, stages)
    values = random.normal(0, 0.1, ticks) + random.normal(0, 0.001, ticks).cumsum()
    signal = wave * np.sin(np.arange(ticks) / 3)
    for start in range(1000, ticks - stages, 20_000):
        signal[start : start + stages] = shape
    return shape, values + signal


def model_of(shape, fit, patterns=1):
    """Every prefix is judged at every tick; those from about half way may warn."""
    corridors = [Corridor(centre=shape.tolist(), tolerance=0.6)]
    own = {"corridors": corridors, "fit": fit, "window": Window(kind="linear"), "thresholds": Thresholds()}
    return foreshape.Model(format=1, patterns=[Pattern(name=f"p{n}", **own) for n in range(patterns)])


def ours(model, values, size=None):
    pieces = (
        [values] if size is None else values.tolist() if size == 1 else np.split(values, len(values) // size)
    )

    def run():
        update = foreshape.Recognizer(model).update
        assert [alert for piece in pieces for alert in update(piece)], "it must find the shape"

    return run, len(values)


def undropped(model, values):
    """The automaton with every path kept: its cost on a stream that stays near the corridor."""
    compiled = compile_model(model).keeping_all_paths()
    return lambda: candidates(compiled, 0, values[:, None]), len(values)


def mass(shape, values, size=None):
    """Complete matches only. For a batch it searches just the tail that the batch can complete."""
    if size is None:
        return lambda: stumpy.mass(shape, values), len(values)
    tails = [values[at : at + STAGES - 1 + size] for at in range(0, 300 * size, size)]
    return lambda: [stumpy.mass(shape, tail) for tail in tails], 300 * size


def eq_15(shape, values):
    """Eq. 1 and 15 on whole vectors, with all that can be computed beforehand."""
    b, c, d = (np.full(STAGES, number) for number in (0.5, 0.6, 2.0))
    odds, before, count = 1 / b - 1, np.arange(STAGES, dtype=float), np.arange(1.0, STAGES + 1)

    def run():
        mu = np.full(STAGES, 1e-9)
        for x in values:
            left = x < shape
            penalty = np.where(left, odds, odds) * (np.abs(x - shape) / np.where(left, c, c)) ** np.where(
                left, d, d
            )
            mu = 1 / ((before / np.concatenate(([1.0], mu[:-1])) + 1 / (1 / (1 + penalty))) / count)

    return run, len(values)


def peer_searches(train, labels, test):
    """MASS for 16 examples at nine tempos, whole and 70% of each, sharing each length's statistics."""
    examples = [train[start : end + 1] for start, end, _ in labels]
    examples, usual = examples[:: -(-len(examples) // 16)], np.median([len(example) for example in examples])

    def run():
        for share in (1, 0.7):
            best = np.full(len(test), np.inf)
            for tempo in np.exp(np.linspace(-0.24, 0.24, 9)):
                length = round(usual * tempo * share)
                series, means, deviations, flat = stumpy.core.preprocess(test, length)
                for example in examples:
                    head = example[: round(len(example) * share)]
                    query = np.interp(np.linspace(0, len(head) - 1, length), np.arange(len(head)), head)
                    found = stumpy.mass(query, series, means, deviations, T_subseq_isconstant=flat)
                    np.minimum(best[: len(found)], found, out=best[: len(found)])

    return run, len(test)


def nanos(*sides, rounds=ROUNDS):
    """Nanoseconds per tick of each side."""
    turns = [[timeit.timeit(run, number=1) / ticks * 1e9 for run, ticks in sides] for _ in range(rounds + 1)]
    return [median(column) for column in zip(*turns[1:], strict=True)]


def compare(work, against, own, peer, rounds=ROUNDS):
    """The peer runs on one thread and on all, and the faster counts. Ours has one."""

    def on(threads):
        return lambda: (numba.set_num_threads(threads), peer[0]()), peer[1]

    own, *theirs = nanos(own, on(1), on(numba.config.NUMBA_NUM_THREADS), rounds=rounds)
    peer = min(theirs)
    print(f"{work:40}{own:10,.0f}  {against:18}{peer:10,.0f}{peer / own:8.1f}x", flush=True)
    return own


@numba.njit
def arithmetic(numbers, rounds):
    """Eight independent chains of a product and a sum: all that the vector units can do."""
    a, b, c, d = load(numbers, 0), load(numbers, 8), load(numbers, 16), load(numbers, 24)
    e, f, g, h = load(numbers, 32), load(numbers, 40), load(numbers, 48), load(numbers, 56)
    for _ in range(rounds):
        a, b, c, d = a * 0.5 + 1.0, b * 0.5 + 1.0, c * 0.5 + 1.0, d * 0.5 + 1.0
        e, f, g, h = e * 0.5 + 1.0, f * 0.5 + 1.0, g * 0.5 + 1.0, h * 0.5 + 1.0
    return total(a + b + c + d + e + f + g + h)


COMPILING = """
import sys, time, numpy, foreshape
from foreshape.recognition import compile_kernels
from foreshape_kernels.recognition.rigid.run import run

model, values = foreshape.load(sys.argv[1]), numpy.load(sys.argv[2])
began = time.process_time()
assert foreshape.Recognizer(model).update(values)[0].forecast
print(time.process_time() - began)
compile_kernels()
print(time.process_time() - began, *run.inspect_asm().values())
"""


def compiling(model, values):
    """In a process with an empty cache. Only that can show the assembly, too."""
    with tempfile.TemporaryDirectory() as empty:
        files = f"{empty}/model.json", f"{empty}/values.npy"
        model.save(files[0])
        np.save(files[1], values)
        command = ["env", f"NUMBA_CACHE_DIR={empty}", sys.executable, "-c", COMPILING, *files]
        output = subprocess.run(command, capture_output=True, text=True, check=True).stdout
    first, every, assembly = output.split(maxsplit=2)
    print(f"Compiling: {float(first):.1f} s to a rigid model's first alert, {float(every):.1f} s for all.")
    found = re.findall(r"v(?:mul|add|sub|div)p[sd]\s.*%([xyz]mm)", assembly)
    print("Vector arithmetic by register:", {own: found.count(own) for own in sorted(set(found))})


def main(case):
    shape, values = generated()
    fitted, raw = model_of(shape, "level-gain"), model_of(shape, "absolute")
    print(f"{'nanoseconds per tick':40}{'ours':>10}  {'against':18}{'theirs':>10}{'ratio':>9}")
    compare("level and gain, a whole file", "stumpy.mass", ours(fitted, values), mass(shape, values))
    restless = generated(wave=2.0)[1]
    compare("the same, on a restless stream", "stumpy.mass", ours(fitted, restless), mass(shape, restless))
    whole = compare(
        "the same, no path dropped", "stumpy.mass", undropped(fitted, values), mass(shape, values)
    )
    for size in (100, 1):
        own = ours(fitted, values[: 100_000 if size == 1 else None], size)
        compare(f"level and gain, {size} a call", "mass on the tail", own, mass(shape, values, size))
    compare("raw values, a whole file", "eq. 15 in NumPy", ours(raw, values), eq_15(shape, values[:5000]))
    compare(
        "the same, no path dropped", "eq. 15 in NumPy", undropped(raw, values), eq_15(shape, values[:5000])
    )
    if case:
        (train, labels), (test, _) = part_of(case, "train"), part_of(case, "test")
        peer = peer_searches(train.values[:, 0], labels, test.values[:, 0])
        compare(
            f"the default model of {case.name}",
            "both searches",
            ours(foreshape.learn(train, labels), test.values),
            peer,
            3,
        )

    (each,) = nanos((lambda: arithmetic(np.arange(64.0), 10**7), 10**7 * 16 * 8))
    print(f"With no path dropped: {STAGES * OPERATIONS / whole:.0f} of {1 / each:.0f} possible GFLOP/s.")
    compiling(fitted, values[:2000])
    for name, stages, patterns in (
        ("restless", STAGES, 1),
        ("10x stages", 10 * STAGES, 1),
        ("10x patterns", STAGES, 10),
    ):
        shape, values = generated(stages, 100_000, wave=2.0)
        model = model_of(shape, "level-gain", patterns)
        (each,), size = nanos(ours(model, values)), foreshape.Recognizer(model).nbytes
        print(f"{name:14}{each:8,.0f} ns a tick {size:9,} bytes")


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("--case", type=Path)
    main(parser.parse_args().case)
