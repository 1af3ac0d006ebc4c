"""The three forms of differential evolution on Hwang's twelve test functions, beside the paper and SciPy.

    python -m benchmarks.ade_functions

Each function takes a population, one vector per row. SciPy runs with its default strategy and
controls on the same starting population, without its final polish or its own stopping rule.
The paper's appendix is unclear in places: f6, f8 and f9 are taken to be Corana's, Zimmermann's and the
Chebyshev problem.
"""

import argparse
from dataclasses import dataclass

import numpy as np
from numpy.polynomial import chebyshev, polynomial
from scipy.optimize import differential_evolution

from foreshape.trainers.ade.evolution import evolve

FOXHOLES = np.array([(a, b) for b in range(-32, 33, 16) for a in range(-32, 33, 16)])
POWERS = polynomial.polyvander(np.r_[np.linspace(-1, 1, 101), -1.2, 1.2], 16).T
T16 = chebyshev.Chebyshev.basis(16)(1.2)
PATIENCE = 10  # a run fails after so many times the paper's largest count of evaluations
MOST = 250_000  # or after so many, if that is sooner


def sphere(x, rng):
    return (x**2).sum(axis=1)


def rosenbrock(x, rng):
    return 100 * (x[:, 0] ** 2 - x[:, 1]) ** 2 + (1 - x[:, 0]) ** 2


def stairs(x, rng):
    return 25 + np.rint(x).sum(axis=1)


def noisy_quartic(x, rng):
    return (np.arange(1, 31) * x**4 + rng.random(x.shape)).sum(axis=1)


def foxholes(x, rng):
    return 1 / (0.002 + (1 / (np.arange(1, 26) + ((x[:, None] - FOXHOLES) ** 6).sum(axis=2))).sum(axis=1))


def corana(x, rng):
    z = np.floor(np.abs(x / 0.2) + 0.49999) * np.sign(x) * 0.2
    return np.where(np.abs(x - z) < 0.05, 0.15 * (z - 0.05 * np.sign(z)) ** 2, x**2) @ [1, 1000, 10, 100]


def griewank(x, rng):
    return (x**2).sum(axis=1) / 4000 - np.cos(x / np.sqrt(np.arange(1, 11))).prod(axis=1) + 1


def zimmermann(x, rng):
    a, b = x.T
    excess = np.array([(a - 3) ** 2 + (b - 2) ** 2 - 16, a * b - 14]).max(axis=0)
    return np.where(excess > 0, 100 * (1 + excess), 9 - a - b)


def chebyshev_fit(x, rng):
    values = x @ POWERS
    inside, ends = np.abs(values[:, :-2]) - 1, T16 - values[:, -2:]
    return (inside.clip(0) ** 2).sum(axis=1) + (ends.clip(0) ** 2).sum(axis=1)


def ackley(x, rng):
    bowl, ripple = np.sqrt((x**2).mean(axis=1)), np.cos(2 * np.pi * x).mean(axis=1)
    return 20 - 20 * np.exp(-0.2 * bowl) + np.e - np.exp(ripple)


def steps(x, rng):
    return (np.floor(x + 0.5) ** 2).sum(axis=1)


@dataclass
class Case:
    function: object
    length: int
    low: float
    high: float
    goal: float = 1e-6
    limit: float | None = None  # where the minimum lies outside the starting range

    def start(self, size, rng):
        return rng.uniform(self.low, self.high, (size, self.length))

    @property
    def bounds(self):
        return (self.low, self.high) if self.limit is None else (-self.limit, self.limit)


# The paper's AFDEk as (population, Cr, evaluations), and its AFCDEk as (population, evaluations).
TABLE_1 = {
    "f1": (Case(sphere, 3, -5.12, 5.12), (10, 0.9, 253), (6, 318)),
    "f2": (Case(rosenbrock, 2, -2.048, 2.048), (10, 1, 275), (15, 1098)),
    "f3": (Case(stairs, 5, -5.12, 5.12), (20, 0.8, 882), (10, 1048)),
    "f4": (Case(noisy_quartic, 30, -1.28, 1.28, goal=15), (10, 0.8, 1945), (10, 2651)),
    "f5": (Case(foxholes, 2, -65.536, 65.536, goal=0.998004), (15, 0.6, 1086), (15, 1155)),
    "f6": (Case(corana, 4, -1000, 1000), (12, 0.8, 1499), (12, 1763)),
    "f7": (Case(griewank, 10, -400, 400), (20, 0.2, 25_085), (30, None)),
    "f8": (Case(zimmermann, 2, 0, 10), (12, 0.9, 786), (12, 1018)),
    "f9": (Case(chebyshev_fit, 17, -1000, 1000, limit=1e6), (80, 1, 51_761), (80, 165_380)),
}
# Evaluations, AFDEk's Cr, and the paper's mean result for AFDEk and AFCDEk.
TABLE_2 = {
    "f10": (Case(ackley, 20, -30, 30, goal=0), 100_000, 0.6, 0.62e-13, 5.8e-12),
    "f11": (Case(sphere, 30, -30, 30, goal=0), 40_000, 0.7, 1.09e-8, 3.4e-6),
    "f12": (Case(steps, 30, -30, 30, goal=0), 100_000, 0.7, 0, 0),
}


def is_over(case, best, mean, evaluations, budget):
    collapsed = mean - best <= 1e-13 * abs(best) and case.function not in (stairs, steps)
    return best <= case.goal or evaluations >= budget or collapsed


def run_ours(case, size, budget, seed, **controls):
    rng = np.random.default_rng(seed)
    for last in evolve(lambda x: case.function(x, rng), case.start(size, rng), case.bounds, rng, **controls):
        if is_over(case, last.cost, last.mean_cost, last.evaluations, budget):
            return last.cost, last.evaluations
    raise AssertionError("evolve has no end")


def run_scipy(case, size, budget, seed):
    rng = np.random.default_rng(seed)

    def stop(intermediate_result):
        costs = intermediate_result.population_energies
        return is_over(case, costs.min(), costs.mean(), size * (intermediate_result.nit + 1), budget)

    result = differential_evolution(
        lambda x: case.function(x.T, rng),
        [case.bounds] * case.length,
        init=case.start(size, rng),
        maxiter=budget,
        tol=0,
        atol=-1,
        polish=False,
        vectorized=True,
        updating="deferred",
        callback=stop,
        rng=rng,
    )
    return result.fun, size * (result.nit + 1)


def counted(case, results):
    counts = [evaluations for cost, evaluations in results if cost <= case.goal]
    return f"{np.mean(counts):,.0f} ({len(counts)}/{len(results)})" if counts else f"none (0/{len(results)})"


def reached(results):
    costs = np.array(results)[:, 0]
    return f"{costs.mean():.1e} ({(costs <= 1e-6).sum()}/{len(costs)})"


def row(*cells):
    print("|", " | ".join(map(str, cells)), "|", flush=True)


def main():
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--runs", type=int, default=10)
    seeds = range(parser.parse_args().runs)

    def forms(case, small, crossover, size, budget):
        plans = [
            (small, {"factor": 0.6, "crossover": crossover}),
            (small, {"crossover": crossover}),
            (size, {}),
        ]
        ours = [[run_ours(case, n, budget, seed, **controls) for seed in seeds] for n, controls in plans]
        return [*ours, [run_scipy(case, size, budget, seed) for seed in seeds]]

    header = ["", "DEk", "AFDEk", "Paper", "AFCDEk", "Paper", "SciPy"]
    print("Table 1: mean evaluations of the runs that reached the minimum (and how many did)\n")
    row(*header)
    row(*["---"] * len(header))
    for name, (case, (small, crossover, first), (size, second)) in TABLE_1.items():
        budget = min(PATIENCE * max(first, second or 0), MOST)
        dek, afdek, afcdek, peer = (
            counted(case, runs) for runs in forms(case, small, crossover, size, budget)
        )
        row(name, dek, afdek, f"{first:,}", afcdek, f"{second:,}" if second else "none", peer)

    print("\nTable 2: mean best value, population 200 (and how many runs reached 1e-6)\n")
    row(*header)
    row(*["---"] * len(header))
    for name, (case, budget, crossover, first, second) in TABLE_2.items():
        dek, afdek, afcdek, peer = map(reached, forms(case, 200, crossover, 200, budget))
        row(name, dek, afdek, f"{first:.1e}", afcdek, f"{second:.1e}", peer)


if __name__ == "__main__":
    main()
