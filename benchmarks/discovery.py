"""Match F1 of `discover` and of two peers, over folders of cases.

    python -m benchmarks.discovery FOLDER ... [--rows N] [--only METHOD ...] [--case NAME ...] [--seed N]

Each case is a folder with test.csv.gz and test-labels.csv. No method sees where the labels are. Each label
takes the best of a method's first eight patterns. "live" scores the matches of the model that `discover`
made, on the same rows. Times are CPU seconds.

The peers need `pip install stumpy dtai-locomotif`, and are told what `discover` is not:

- `stumpy.motifs` gets each label's median length and its count, and the best channel counts.
- LoCoMotif gets the shortest and the longest label's length. Its memory grows with the square of the rows,
  so it sees means of rows: at most 10,000 of them, and at most 50 to the median label.
"""

import argparse
import math
import time
import warnings
from functools import partial
from pathlib import Path

import numpy as np

import foreshape
from benchmarks.cases import part_of

PATTERNS = 8


def f1(found, spans):
    """An occurrence is right if it overlaps a label by half their joint span. Each label credits one."""
    free = set(spans)
    for start, end in found:
        free -= set(
            [
                own
                for own in sorted(free)
                if 2 * (min(end, own[1]) - max(start, own[0]) + 1)
                >= max(end, own[1]) - min(start, own[0]) + 1
            ][:1]
        )
    return 2 * (len(spans) - len(free)) / (len(found) + len(spans))


def mean_of_best(patterns, labelled):
    return np.mean([max((f1(own, spans) for own in patterns[:PATTERNS]), default=0) for spans in labelled])


def ours(recording, labelled, seed=0):
    result = foreshape.discover(recording, seed=seed)
    alerts = foreshape.backtest(result.model, recording).alerts if result.patterns else []
    matches = [
        [(own.start, own.end) for own in alerts if (own.pattern, own.status) == (pattern.name, "matched")]
        for pattern in result.patterns
    ]
    found = [[own[:2] for own in pattern.occurrences] for pattern in result.patterns]
    return {"discover": mean_of_best(found, labelled), "live": mean_of_best(matches, labelled)}


def stumpy_motifs(recording, labelled):
    import stumpy

    def best(values, spans):
        length = round(np.median([end - start + 1 for start, end in spans]))
        profile = stumpy.stump(values, length)[:, 0].astype(float)
        _, motifs = stumpy.motifs(
            values, profile, max_distance=np.inf, cutoff=np.inf, max_matches=len(spans), max_motifs=PATTERNS
        )
        return mean_of_best([[(at, at + length - 1) for at in own if at >= 0] for own in motifs], [spans])

    with warnings.catch_warnings(action="ignore"):  # of flat stretches
        scores = [max(best(values.copy(), spans) for values in recording.values.T) for spans in labelled]
    return {"stumpy": np.mean(scores)}


def locomotif(recording, labelled):
    from locomotif.locomotif import apply_locomotif

    lengths = [end - start + 1 for spans in labelled for start, end in spans]
    step = math.ceil(max(len(recording) / 10_000, np.median(lengths) / 50))
    values = recording.values[: len(recording) // step * step]
    values = values.reshape(-1, step, values.shape[1]).mean(axis=1)
    values = np.nan_to_num((values - np.nanmean(values, axis=0)) / np.nanstd(values, axis=0))
    shortest = max(4, int(0.9 * min(lengths) / step))
    longest = max(shortest + 1, math.ceil(1.1 * max(lengths) / step))
    sets = apply_locomotif(values, shortest, longest, nb=PATTERNS, overlap=0.25)
    found = [[(start * step, stop * step - 1) for start, stop in own] for _, own in sets]
    return {"locomotif": mean_of_best(found, labelled)}


METHODS = {"discover": ours, "stumpy": stumpy_motifs, "locomotif": locomotif}


def measure(case, rows, methods):
    recording, labels = part_of(case, "test")
    recording, labels = recording.part(0, rows), [own for own in labels if own[1] < rows]
    labelled = [[own[:2] for own in labels if own[2] == name] for name in sorted({own[2] for own in labels})]
    row = {}
    for method in methods if labelled else ():
        began = time.process_time()
        row |= METHODS[method](recording, labelled)
        row[f"{method} s"] = time.process_time() - began
    return row


def show(name, row):
    print(f"{name:20}", *(f"{key} {value:6.3f} " for key, value in row.items()), flush=True)


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("folders", type=Path, nargs="+")
    parser.add_argument("--rows", type=int, default=60_000)
    parser.add_argument("--only", nargs="+", choices=METHODS, default=METHODS)
    parser.add_argument("--case", nargs="+")
    parser.add_argument("--seed", type=int, default=0, help="of discover")
    given = parser.parse_args()
    METHODS["discover"] = partial(ours, seed=given.seed)
    cases = sorted(path.parent for folder in given.folders for path in folder.glob("*/test.csv.gz"))
    table = []
    for case in (own for own in cases if own.name in (given.case or [own.name])):
        if row := measure(case, given.rows, given.only):
            table.append(row)
            show(case.name, row)
    show(f"mean of {len(table)}", {key: np.mean([row[key] for row in table]) for key in table[0]})
