"""How often planted figures get the right name and place, in a history and live.

    python -m benchmarks.segmentation_planted [SEED [LENGTH...]]

Right means that found and planted have one name, and overlap by half their joint span.
"""

import sys
from statistics import fmean, median

import numpy as np

import foreshape
from foreshape.evaluation.reliability import ended, reliability
from foreshape.trainers.segmentation import generate
from tests.models.trainers.segmentation.planted import share_right

LENGTHS = (45, 70, 110)
FIGURES = 100
PAPER = {"leftover_weight": 0, "distance_cap": 0}


def redrawn(random):
    """Six classic figures with other proportions than the templates', as `name#number`."""
    drawings = {}
    for number in range(20):
        shoulder, dip = random.uniform(0.5, 0.75), random.uniform(0.3, 0.65)
        neck = random.uniform(0.15, shoulder - 0.22)
        for name, mirror, heights in (
            ("head-and-shoulders", "inverse-head-and-shoulders", [0, shoulder, neck, 1, neck, shoulder, 0]),
            ("double-top", "double-bottom", [0, 1, dip, 1, 0]),
            ("triple-top", "triple-bottom", [0, 1, dip, 1, dip, 1, 0]),
        ):
            drawings |= {f"{name}#{number}": heights, f"{mirror}#{number}": -np.array(heights)}
    return drawings


def series(length, random):
    """Each kind of series, with figures of half to twice the length."""
    walks = (length // 2, 3 * length // 2)
    for name, options in {
        "joined, clean": {},
        "joined, noisy": {"noise": 0.03},
        "among random walks, clean": {"gaps": walks},
        "among random walks, noisy": {"gaps": walks, "noise": 0.03},
        "other proportions, among walks, noisy": {"gaps": walks, "noise": 0.03, "templates": redrawn(random)},
    }.items():
        values, labels = generate(
            FIGURES, (length // 2, 2 * length), seed=random.integers(1 << 30), **options
        )
        yield name, values, [(start, end, label.partition("#")[0]) for start, end, label in labels]


def in_history(values, labels, length, **settings):
    found = foreshape.segment(values, length, **settings).segments
    return share_right(labels, [(each.start, each.end, each.template) for each in found if each.fits])


def live(model, values, labels):
    alerts = foreshape.Recognizer(model).update(values)
    matches = [(a.start, a.end, a.pattern) for a in alerts if a.status == "matched"]
    warnings = {(a.start, a.end, a.pattern): a.index for a in alerts if a.status == "forming"}
    likely = {(a.start, a.end, a.pattern): a.probability for a in alerts if a.status == "forming"}
    sure = reliability(ended(alerts))
    seen = [
        min(shares)
        for start, end, name in labels
        if (
            shares := [
                (index + 1 - start) / (end + 1 - start)
                for span, index in warnings.items()
                if span[2] == name and index < end and share_right([(start, end, name)], [span])
            ]
        )
    ]
    return {
        "matched": share_right(labels, matches),
        "matches right": share_right(matches, labels),
        "warned in time": len(seen) / len(labels),
        "warnings right": share_right(list(warnings), labels),
        "a guess is right": 1 / len(model.patterns),
        "right from 0.8": share_right([span for span in warnings if likely[span] >= 0.8], labels),
        "seen at warning": median(seen),
        "calibration error": sure.error,
        "end in interval": sure.coverage,
    }


def main(seed=2004, *lengths):
    random, rows = np.random.default_rng(seed), {}
    for length in lengths or LENGTHS:
        history = generate(100, (length // 2, 2 * length), noise=0.03, seed=random.integers(1 << 30)).values
        model = foreshape.segment(history, length).to_model()
        for name, values, labels in series(length, random):
            offline = {"history": in_history(values, labels, length)}
            offline["history, paper's fitness"] = in_history(values, labels, length, **PAPER)
            rows.setdefault(name, []).append(offline | live(model, values, labels))
        walk = random.normal(size=1000 * length).cumsum()
        statuses = [alert.status for alert in foreshape.Recognizer(model).update(walk)]
        past = foreshape.segment(random.normal(size=200 * length).cumsum(), length)
        fits, own = fmean(each.fits for each in past.segments), past.to_model()
        sure = reliability(ended(foreshape.Recognizer(own).update(walk)))
        print(
            f"Length {length}, random walk: {statuses.count('forming') / 10} warnings and "
            f"{statuses.count('matched') / 10} matches per 100 lengths; {fits:.0%} of its segments fit. "
            f"A walk's own model states {sure.probability:.0%}, and {sure.base_rate:.0%} match"
        )
    print("\nMean over the lengths (and the lowest)\n| series |", " | ".join(rows[name][0]), "|")
    for name, runs in rows.items():
        columns = zip(*(run.values() for run in runs), strict=True)
        print(f"| {name} |", " | ".join(f"{fmean(each):.0%} ({min(each):.0%})" for each in columns), "|")


if __name__ == "__main__":
    main(*map(int, sys.argv[1:]))
