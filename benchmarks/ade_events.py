"""The held-out scores of `foreshape ade` on the examples of Hwang's section 4, and the time of one run.

    python -m benchmarks.ade_events DATA

DATA is a folder with mackey-glass.csv, gas-furnace.csv and boston.csv. Each model is saved, loaded
and run over its whole file by the recognizer that `scan` uses. Figures are medians over the seeds.
"""

import argparse
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import numpy as np
from sklearn.ensemble import RandomForestClassifier

import foreshape
from foreshape.evaluation.events import Event
from foreshape.trainers.ade import Settings
from foreshape.trainers.ade.inputs import without_leaks
from foreshape.trainers.events import make_dataset

GROWTH = "(x[6] - x[0]) / x[0]"
CHAOS = ("mackey-glass.csv", [0, 6, 12, 18], 524)
EXAMPLES = {  # name: event, file, lags, training rows, the paper's accuracy
    "Mackey-Glass, g > 0.05": (f"{GROWTH} > 0.05", *CHAOS, 99.6),
    "0.01 < g <= 0.05": (f"0.01 < {GROWTH} <= 0.05", *CHAOS, 95.6),
    "0 <= g < 0.01": (f"0 <= {GROWTH} < 0.01", *CHAOS, 90.8),
    "-0.01 <= g < 0": (f"-0.01 <= {GROWTH} < 0", *CHAOS, 89.2),
    "g < -0.01": (f"{GROWTH} < -0.01", *CHAOS, 98.2),
    "Gas furnace": ("50 <= CO2[1] <= 57", "gas-furnace.csv", [0, 1, 2, 3, 4, 5], 148, 93.1),
    "Boston, top fifth": ("MEDV[0] >= 28.2", "boston.csv", [0], 350, 96.15),
}
STEPS = {"Search alone": {"refine": False}, "Refined": {}}


def scanned(model, recording, dataset, folder):
    model.save(folder / "model.json")
    alerts = foreshape.Recognizer(foreshape.load(folder / "model.json")).update(recording)
    return dataset.score(np.isin(dataset.positions, [alert.index for alert in alerts]), dataset.held_out)


def forest(dataset, seed):
    trees = RandomForestClassifier(random_state=seed)
    trees.fit(dataset.points[dataset.training], dataset.eventness[dataset.training] == 1)
    predicted = np.zeros(len(dataset.points), bool)
    predicted[dataset.held_out] = trees.predict(dataset.points[dataset.held_out])
    return dataset.score(predicted, dataset.held_out)


def medians(scores):
    accuracy, f1 = np.median([(score.accuracy, score.f1) for score in scores], axis=0)
    return f"{100 * accuracy:.1f} / {f1:.2f}"


def held_out_table(data, seeds, folder):
    print("| Example | Events | Majority | As it is now | Paper |", " | ".join(STEPS), "| Forest |")
    print("|---" * 8 + "|")
    for name, (event, file, lags, train, paper) in EXAMPLES.items():
        recording = foreshape.read(data / file)
        embedding, _ = without_leaks(
            Settings(event=event, lags=lags).embedding(recording.channels), Event(event)
        )
        dataset = make_dataset(recording, Event(event), embedding, train=train)
        steps = []
        for flags in STEPS.values():
            models = [
                foreshape.ade(recording, event, lags=lags, train=train, seed=seed, **flags) for seed in seeds
            ]
            scores = [scanned(model, recording, dataset, folder) for model in models]
            count = np.median([len(model.patterns[0].corridors) for model in models])
            steps.append(f"{medians(scores)} ({count:g})")
        cells = [
            name,
            f"{scores[0].events} of {scores[0].rows}",
            f"{100 * scores[0].majority:.1f}",
            medians([scores[0].persistence]),
            f"{paper:g}",
            *steps,
            medians([forest(dataset, seed) for seed in seeds]),
        ]
        print("|", " | ".join(cells), "|", flush=True)


def dummy_inputs(tables):
    dropped, accuracies = 0, []
    for seed in range(tables):
        x = np.random.default_rng(1000 + seed).uniform(1, 5, (4, 50))
        table = {f"x{k}": column for k, column in enumerate(x, 1)} | {
            "y": (1 + x[0] ** -2 + x[1] ** -1.5) ** 2
        }
        figures = foreshape.ade(table, "y >= 2.5", lags=[0], train=25).training.figures
        dropped += not {"x3[0]", "x4[0]"} & set(figures["inputs"])
        accuracies.append(figures["held_out"]["accuracy"])
    print(
        f"\nEq. 14, 25 training rows: both dummy inputs dropped on {dropped} of {tables} generated tables; "
        f"median held-out accuracy {np.median(accuracies):.0%}"
    )


def one_run(data, folder):
    event, file, lags, train, _ = next(iter(EXAMPLES.values()))
    command = [sys.executable, "-m", "foreshape_service", "ade", data / file, "--event", event]
    command += ["--lags", ",".join(map(str, lags)), "--train", str(train), "-o", folder / "model.json"]
    command += ["--clusters", "10", "--population", "50", "--generations", "500"]
    for flag in ("--refine", "--no-refine"):
        started = time.perf_counter()
        subprocess.run([*command, flag], check=True, capture_output=True)
        print(f"The command with the paper's settings and {flag}: {time.perf_counter() - started:.2f} s")


def main():
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("data", type=Path)
    parser.add_argument("--seeds", type=int, default=3)
    arguments = parser.parse_args()
    with tempfile.TemporaryDirectory() as folder:
        held_out_table(arguments.data, range(arguments.seeds), Path(folder))
        dummy_inputs(20)
        one_run(arguments.data, Path(folder))


if __name__ == "__main__":
    main()
