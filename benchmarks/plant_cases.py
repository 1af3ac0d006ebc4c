"""Make recognition cases by setting a classification archive's instances into generated random walks.

    python -m benchmarks.plant_cases OUT NAME_TRAIN.ts ...

Each file is in the UCR and UEA archives' .ts format, with its NAME_TEST.ts beside it. OUT gets a case for
each, as `benchmarks.cases` reads them. Instances come at gain 0.5 to 2, tempo 0.8 to 1.25, and a level
within 3 of 0.
"""

import argparse
from pathlib import Path

import numpy as np

MOST = 200  # instances per recording


def instances(path):
    """(values as (ticks, channels), label) for each."""
    rows = [line.split(":") for line in path.read_text().splitlines() if line and line[0] not in "@#%"]
    return [(np.array([row.split(",") for row in rows], float).T, label.strip()) for *rows, label in rows]


def planted(chosen, random):
    pieces, labels, level = [], [], 0
    for at in random.permutation(len(chosen))[:MOST]:
        values, label = chosen[at]
        ticks, channels = values.shape
        walk = level + random.normal(0, 0.1, (round(ticks * random.uniform(0.5, 2)), channels)).cumsum(axis=0)
        tempo, gain = np.exp(random.uniform(-1, 1, 2) * np.log([1.25, 2]))
        places = np.linspace(0, ticks - 1, round(ticks * tempo))
        shape = np.array([np.interp(places, np.arange(ticks), column) for column in values.T]).T
        shape = gain * (shape - shape.mean(axis=0)) / np.sqrt(shape.var(axis=0).mean())
        start = sum(map(len, pieces)) + len(walk)
        pieces += [walk, shape + random.uniform(-3, 3)]
        labels.append(f"{start},{start + len(shape) - 1},class-{label}\n")
        level = pieces[-1][-1]
    return np.concatenate([*pieces, level + walk - walk[0]]), labels


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("out", type=Path)
    parser.add_argument("files", type=Path, nargs="+")
    given = parser.parse_args()
    for file in given.files:
        name, random = file.name.removesuffix("_TRAIN.ts"), np.random.default_rng(0)
        (case := given.out / name).mkdir(parents=True, exist_ok=True)
        for part in ("train", "test"):
            values, labels = planted(instances(file.with_name(f"{name}_{part.upper()}.ts")), random)
            header = ",".join(f"x{c}" for c in range(values.shape[1]))
            np.savetxt(case / f"{part}.csv.gz", values, "%.4f", ",", header=header, comments="")
            (case / f"{part}-labels.csv").write_text("start,end,label\n" + "".join(labels))
