"""TSDM on generated series: what the guided search gains, and how often the verdicts are right.

python -m benchmarks.tsdm_generated
"""

import time

import numpy as np
from scipy.signal import lfilter

from foreshape.trainers.tsdm import study
from foreshape.trainers.tsdm.generated import droplets, seismic
from foreshape.trainers.tsdm.verdicts import permutation_test

SEARCHES = {
    "guided": {},
    "paper": {"search": "paper"},
    "paper, population 100": {"search": "paper", "population": 100},
    "paper, population 100, roulette": {"search": "paper", "population": 100, "selection": "roulette"},
}
WELDER = {"columns": ["stickout", "voltage", "current"], "filters": {"stickout": "recalibrate:10"}}


def run(data, event, seed, **settings):
    usual = {"dims": 2, "delay": 1, "train": 0.5, "permutations": 0, "jobs": 1, "seed": seed}
    return study({"": data}, event, **usual | settings)


def quakes():
    print("Seismic, 50 series of 600 rows, t-test: flawless series, false alarms, misses, median training z")
    for name, search in SEARCHES.items():
        faults, fitness = [], []
        for seed in range(50):
            found = run({"x": seismic(600, seed)}, "x[1]", seed, objective="t-test", **search)
            rows = found.dataset.held_out
            quake, predicted = found.dataset.eventness[rows] > 4, found.walks[""].predicted[rows]
            faults.append([(predicted & ~quake).sum(), (quake & ~predicted).sum()])
            fitness.append(found.training.statistics.z_means)
        flawless, (false, missed) = sum(sum(pair) == 0 for pair in faults), np.sum(faults, axis=0)
        print(f"  {name:32} {flawless:3} {false:5} {missed:5} {np.median(fitness):6.1f}")


def welding():
    print("Droplets, median of 5 series of 5,000 rows: clusters, accuracy, precision, recall, silence, CPU s")
    cases = {"guided, one cluster": {"clusters": 1}, **SEARCHES}
    for name, search in cases.items():
        rows = []
        for seed in range(5):
            data, began = droplets(5000, seed), time.process_time()
            found = run(data, "release[1]", seed, dims="1-3", objective="accuracy", **WELDER, **search)
            took, score = time.process_time() - began, found.held_out.score
            shares = 100 * np.array([score.accuracy, score.precision, score.recall, score.majority])
            rows.append([len(found.walks[""].latest.balls), *shares, took])
        print(f"  {name:32}", *(f"{figure:6.2f}" for figure in np.median(rows, axis=0)))


def verdicts():
    print("Positive in 100 series of 300 rows: z test on training rows, first verdict, second, second alone")
    cases = {
        "uniform noise": (lambda rng: rng.random(300), "x[1]", {}),
        "heavy-tailed noise": (lambda rng: rng.standard_t(2, 300), "x[1]", {}),
        "random walk, x[10] - x[0]": (
            lambda rng: rng.normal(size=300).cumsum(),
            "x[10] - x[0]",
            {"filters": "difference"},
        ),
        "noise of changing volatility": (
            lambda rng: rng.normal(size=300) * np.exp(lfilter([0.4], [1, -0.9], rng.normal(size=300))),
            "x[1]",
            {},
        ),
        "autoregression, 0.7": (lambda rng: lfilter([1], [1, -0.7], rng.normal(size=300)), "x[1]", {}),
        "seismic": (lambda rng: seismic(300, int(rng.integers(1 << 30))), "x[1]", {"objective": "t-test"}),
    }
    for name, (series, event, settings) in cases.items():
        counts = np.zeros(4, int)
        for seed in range(100):
            found = run({"x": series(np.random.default_rng(seed))}, event, seed, **settings)
            alone = permutation_test(list(found.walks.values()), found.settings, 19, 1)[0] <= 0.05
            first = found.verdicts.predicts
            counts += [found.training.statistics.p_means <= 0.05, first, first and alone, alone]
        print(f"  {name:32}", *(f"{count:4}" for count in counts))


if __name__ == "__main__":
    run({"x": seismic(100)}, "x[1]", 0)  # compiles
    quakes()
    welding()
    verdicts()
