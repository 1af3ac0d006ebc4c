"""Chapter 8 of the dissertation, on a folder of daily stock prices with Open and Volume columns.

python -m benchmarks.tsdm_stocks FOLDER [SEEDS]
"""

import sys
import time
from pathlib import Path

import numpy as np

import foreshape
from foreshape.trainers.tsdm import study
from foreshape.trainers.tsdm.summary import set_statistics, significant_shares
from foreshape.trainers.tsdm.trading import simulate
from foreshape_cli.demo.papers import CHAPTER_8

EVENT = "100 * (Open[1] / Open[0] - 1)"
COMMON = {"filters": {"Open": "percentage"}, "beta": 0.05, "permutations": 0}


def half_years(recordings):
    """Sections 8.1 and 8.2: half a year trains, the next half tests, with a cluster for each dimension."""
    year = {name: recording.part(0, 253) for name, recording in recordings.items()}
    for columns in (["Open"], ["Open", "Volume"]):
        settings = CHAPTER_8 | {"columns": columns, "filters": COMMON["filters"]}
        found = study(year, EVENT, dims=(1, 3, 5), union=True, train=126, **settings)
        print(" and ".join(columns))
        for dims in found.settings.dims:
            print(f"  dimension {dims}: {set_statistics(found, dims)['Held out'].sentence()}")
        print(f"  combined: {found.held_out.statistics.sentence()}")


def portfolio(recordings, seed, **search):
    """Section 8.3. Its better half is chosen by eq. 8.4 over the whole period, so with hindsight."""
    began = time.perf_counter()
    found = study(
        recordings, EVENT, columns=["Open"], dims=2, delay=1, walk="e2", seed=seed, **COMMON, **search
    )
    took = time.perf_counter() - began
    shares = {name: significant_shares(walk) for name, walk in found.walks.items()}
    ranked = sorted(shares, key=lambda name: -sum(shares[name].values()))
    passed = {test: f"{np.mean([each[test] for each in shares.values()]):.0%}" for test in ("means", "runs")}
    print(f"Seed {seed}, {found.settings.search} search: {took:.1f} s; significant in training: {passed}")
    print(f"  first verdict: {found.verdicts.predicts}, p = {found.verdicts.p_predicts:.2f}")
    for label, names in (("all", ranked), ("better half", ranked[: (len(ranked) + 1) // 2])):
        print(f"  {label}: {found.held_out_of(names).statistics.sentence()}")
        trading = simulate([found.walks[name] for name in names], cost=0.002, interest=0.05)
        for strategy, returns in trading.metrics().items():
            print(f"    {strategy}: {returns['before_costs']:+.1%}, at 0.2% {returns['after_costs']:+.1%}")


if __name__ == "__main__":
    stocks = {path.stem: foreshape.read(path) for path in sorted(Path(sys.argv[1]).glob("*.csv"))}
    half_years(stocks)
    portfolio(stocks, 0, search="paper", selection="roulette", gene_bits=6, mutation=0)  # Table 8.11
    for number in range(int(sys.argv[2]) if len(sys.argv) > 2 else 5):
        portfolio(stocks, number)
