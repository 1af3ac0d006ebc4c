"""Each paper's own headline experiments, beside the figures that it prints.

Every run has the seed 0. Those on generated series always run. The others need these public data in a folder:

- `coffee/Coffee_TRAIN.tsv` and `Coffee_TEST.tsv`: the UCR archive's spectra, with the label first.
- `hang-seng.csv`: the index's daily `Open` from March 1989 to March 1999.
- `dow/*.csv`: the adjusted daily `Open` and `Close` of Dow stocks, from January 1990 to March 1991.
- `gas-furnace.csv`: Box and Jenkins' series J, with its output named `CO2`.
- `mackey-glass.csv`: `x` from Hwang's eq. 17, for t from 100 to 1123.
- `boston.csv`: Harrison and Rubinfeld's housing table, shuffled, without B and CHAS.
"""

from collections.abc import Callable, Iterator
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

import foreshape
from foreshape.arrays import Floats
from foreshape.evaluation import judge
from foreshape.evaluation.events.expression import Event, shifted
from foreshape.evaluation.intervals import share_interval
from foreshape.files import read_examples
from foreshape.model import Thresholds, Window
from foreshape.recording import Recording, as_recording
from foreshape.trainers import ade
from foreshape.trainers.segmentation import generate
from foreshape.trainers.segmentation.chance import LEVEL
from foreshape.trainers.tsdm import Study, study

GROWTH = "(x[6] - x[0]) / x[0]"
DAILY_CHANGE = "100 * (Open[1] / Open[0] - 1)"
CHAPTER_8: dict[str, Any] = {  # Tables 8.1 and 8.11
    "columns": ["Open"],
    "filters": "percentage",
    "delay": 1,
    "beta": 0.05,
    "radius": "smallest",
    "search": "paper",
    "gene_bits": 6,
    "mutation": 0,
    "permutations": 0,
}
TABLE_3 = {  # the paper's held-out accuracy, and its clusters
    "{} > 0.05": (0.996, 1),
    "0.01 < {} <= 0.05": (0.956, 2),
    "0 <= {} < 0.01": (0.908, 2),
    "-0.01 <= {} < 0": (0.892, 2),
    "{} < -0.01": (0.982, 2),
}
TABLE_4 = {
    "y >= 5": (0.91, 2),
    "0 <= y < 5": (0.87, 1),
    "-1 < y < 1": (0.94, 2),
    "-10 <= y < 0": (0.93, 1),
    "y < -10": (0.99, 1),
}


class Finding(NamedTuple):
    what: str
    paper: str
    ours: str
    verdict: str


class Experiment(NamedTuple):
    """`run` is given the path of the file or folder that it `needs`."""

    source: str
    needs: str
    run: Callable[[Path], Iterator[Finding]]


def _verdict(reached: bool) -> str:
    return "reached" if reached else "falls short"


def _coffee(folder: Path) -> Iterator[Finding]:
    """The paper does not print its stream. Here the instance lies among reversed and broken-off spectra."""
    train, test = (read_examples(folder / f"Coffee_{part}.tsv") for part in ("TRAIN", "TEST"))
    kind, stages = train[0][0], len(train[0][1])
    learned = foreshape.learn(
        examples=[own for own in train if own[0] == kind],
        check=False,
        fit="absolute",
        step=1,
        corridors=1,
        tempos=[1.0],
    )
    sides = {"tolerance": 30 / stages, "right_tolerance": 100 / stages}
    window = Window.model_validate({"centre": 150 / stages, **sides})  # footnote 6
    pattern = learned.patterns[0].model_copy(update={"window": window, "thresholds": Thresholds()})
    first, instance, *others = (np.ravel(values) for label, values in test if label == kind)
    similar = np.concatenate([others[0][::-1], first[:90], others[1][::-1][100:]])
    recognizer = foreshape.Recognizer(learned.model_copy(update={"patterns": [pattern]}))
    alerts = recognizer.update(np.concatenate([similar, instance, similar]))
    label = [(len(similar), len(similar) + stages - 1, pattern.name)]
    warned, matched = (judge(alerts, label, pattern.name, status) for status in ("forming", "matched"))
    when = f"warned at stage {round(warned.hits[0].seen * stages)}" if warned.hits else "no warning"
    yield Finding(
        "A coffee spectrum among similar stretches",
        f"one match, seen around stage 150 of {stages}",
        f"{len(matched.hits)} right and {len(matched.false_alarms)} false matches, {when}",
        _verdict(matched.f1 == 1 and bool(warned.timely)),
    )


def _artificial(_: Path) -> Iterator[Finding]:
    names = ["double-top", "triple-top", "head-and-shoulders", "rounded-top", "spike-top", "double-bottom"]
    found = 0
    for seed in range(3):
        values, labels = generate(10, (20, 80), templates=names, seed=seed)
        segments = foreshape.segment(values, 50, templates=names, search="evolve", max_distance=0.05).segments
        middles = [((own.start + own.end) // 2, own.template) for own in segments if own.fits]
        found += sum(any(a <= row <= b and name == own for row, own in middles) for a, b, name in labels)
    yield Finding(
        "Generated reversal patterns that evolution finds, within 0.05",
        "most",
        f"{found} of 30",
        _verdict(found > 15),
    )


def _hang_seng(file: Path) -> Iterator[Finding]:
    prices = foreshape.read(file).select(["Open"])
    plain: dict[str, Any] = {"length_control": 0, "balance": False, "leftover_weight": 0, "distance_cap": 0}
    evolved = foreshape.segment(prices, 180, search="evolve", **plain)
    yield Finding(
        "The Hang Seng Index, cut by evolution",
        "12 cuts, fitness 0.126",
        f"{len(evolved.segments) - 1} cuts, fitness {evolved.fitness:.3f}",
        "not comparable, since the templates differ",
    )
    fits = [own.fits for own in foreshape.segment(prices, 180).segments]
    yield Finding(
        "Its segments that fit better than a random walk's",
        "not tested",
        f"{sum(fits)} of {len(fits)}",
        "more than chance"
        if share_interval(sum(fits), len(fits))[0] > LEVEL
        else "finds nothing beyond chance",
    )


def _sinusoid(_: Path) -> Iterator[Finding]:
    wave = {"x": np.sin(np.pi * np.arange(1, 201) / 8)}
    own = study({"": wave}, "x[1]", dims=2, delay=1, train=100, permutations=0).training.statistics
    paper, ours = (
        "7 inside, 91 outside, z = 14.7",
        f"{own.inside} inside, {own.outside} outside, z = {own.z_means:.1f}",
    )
    yield Finding("The peaks of a sinusoid", paper, ours, _verdict(ours == paper))


def _edge(what: str, paper: str, found: Study) -> Finding:
    own = found.held_out.statistics
    ours = f"{own.mean_inside:.3f}% against {own.mean_outside:.3f}%, p = {own.p_means:.2g}"
    return Finding(what, paper, ours, "finds an edge" if found.verdicts.predicts else "finds nothing")


def _stocks(folder: Path) -> dict[str, Recording]:
    if not (files := sorted(folder.glob("*.csv"))):
        raise foreshape.InputError(f"{folder} has no .csv file of daily prices")
    return {file.stem: foreshape.read(file) for file in files}


def _half_years(folder: Path) -> Iterator[Finding]:
    year = {name: own.part(0, 253) for name, own in _stocks(folder).items()}
    yield _edge(
        f"A day's change inside and outside the joined sets, on {len(year)} Dow stocks in place of ICN",
        "1.48% against -0.60%, p = 0.16",
        study(year, DAILY_CHANGE, dims=(1, 3, 5), union=True, train=126, **CHAPTER_8),
    )


def _dow(folder: Path) -> Iterator[Finding]:
    stocks = _stocks(folder)
    yield _edge(
        f"The same, walking forward on {len(stocks)} of the 30 Dow stocks",
        "0.313% against 0.011%, p = 0.0014",
        study(stocks, DAILY_CHANGE, dims=2, walk="e2", selection="roulette", **CHAPTER_8),
    )


def _clusters(
    what: str,
    paper: tuple[float, int | None],
    data: Any,
    event: str,
    *,
    part: str = "held_out",
    **settings: Any,
) -> Finding:
    figures: Any = ade.train(as_recording(data), ade.Settings.of(event=event, **settings)).figures
    score, held_out = figures[part], figures["held_out"]
    ours = f"{score['accuracy']:.1%} with {len(figures['clusters'])}"
    ours += f", held out {held_out['accuracy']:.1%}" * (part != "held_out")
    plain = max(held_out["base_rate"], 1 - held_out["base_rate"])
    if Event(event).horizon:  # the other tables' rows have no order, or an outcome that is known only later
        plain = max(plain, held_out["persistence_accuracy"])
    verdict = _verdict(round(score["accuracy"], 3) >= round(paper[0], 3))
    verdict += ", and no better than no model" * (held_out["accuracy"] <= plain)
    printed = f"{paper[0]:.1%}" + f" with {paper[1]}" * bool(paper[1])
    return Finding(what, printed, f"{ours} (no model: {plain:.1%})", verdict)


def _nonlinear(_: Path) -> Iterator[Finding]:
    x = np.random.default_rng(0).uniform(1, 5, (4, 50))
    table = {f"x{k}": own for k, own in enumerate(x, 1)} | {"y": (1 + x[0] ** -2 + x[1] ** -1.5) ** 2}
    yield _clusters("Eq. 14, with two dummy inputs", (0.96, 3), table, "y >= 2.5", lags=[0], train=25)


def _furnace(file: Path) -> Iterator[Finding]:
    data, event = foreshape.read(file), "50 <= CO2[1] <= 57"
    yield _clusters("The gas furnace", (0.931, 1), data, event, lags=range(6), train=148)


def _chaos(file: Path) -> Iterator[Finding]:
    data = foreshape.read(file)
    for event, paper in TABLE_3.items():
        what = f"Mackey-Glass, {event.format('g')}"
        yield _clusters(what, paper, data, event.format(GROWTH), lags=[0, 6, 12, 18], train=524)


def indicators(prices: Floats) -> dict[str, Floats]:
    """Ten inputs that are known on each day, and as `y` the change over the next 20. All in per cent."""

    def change(values: Floats, days: int) -> Floats:
        return 100 * (values / shifted(values, -days) - 1)

    short, middle, long = (
        np.mean([shifted(prices, -k) for k in range(days)], axis=0) for days in (5, 25, 60)
    )
    inputs = [change(short, 1), change(long, 1), 100 * (prices / short - 1), 100 * (prices / long - 1)]
    for own in (change(middle, 1), 100 * (prices / middle - 1), change(prices, 1)):
        inputs += [own, shifted(own, -1)]
    table = {f"x{k}": own for k, own in enumerate(inputs, 1)} | {"y": shifted(change(prices, 20), 20)}
    whole = np.isfinite(list(table.values())).all(axis=0)
    return {name: own[whole] for name, own in table.items()}


def _stock_trend(folder: Path) -> Iterator[Finding]:
    """The paper's table was not available. It names no held-out rows, so training rows are compared.

    Enough clusters would fit any training rows, so ours may have no more than the paper's.
    """
    name, stock = next(iter(_stocks(folder).items()))
    table = indicators(stock.select(["Close"]).values[:, 0])
    # The trend of a held-out day begins only once that of the last training day is known.
    table = {column: np.delete(own, slice(100, 120)) for column, own in table.items()}
    for event, paper in TABLE_4.items():
        what = f"The trend of {name} in place of the paper's stock, {event}, on 100 training days"
        yield _clusters(what, paper, table, event, part="training", lags=[0], train=100, clusters=paper[1])


def _boston(file: Path) -> Iterator[Finding]:
    data, event = foreshape.read(file), "MEDV[0] >= 28.2"
    yield _clusters("Boston's dearest fifth", (0.9615, None), data, event, lags=[0], train=350)


EXPERIMENTS = [
    Experiment("Herbst and Bocklisch, section 5", "coffee", _coffee),
    Experiment("Chung and others, Figs. 29 to 31", "", _artificial),
    Experiment("Chung and others, Table II", "hang-seng.csv", _hang_seng),
    Experiment("Povinelli, Table 5.2", "", _sinusoid),
    Experiment("Povinelli, section 8.1", "dow", _half_years),
    Experiment("Povinelli, section 8.3", "dow", _dow),
    Experiment("Hwang, section 4.1", "", _nonlinear),
    Experiment("Hwang, section 4.2", "gas-furnace.csv", _furnace),
    Experiment("Hwang, section 4.3", "mackey-glass.csv", _chaos),
    Experiment("Hwang, section 4.4", "dow", _stock_trend),
    Experiment("Hwang, section 4.5", "boston.csv", _boston),
]


def run_papers(data: Path | None) -> Iterator[str]:
    """The lines to print, as each experiment ends."""
    if data and not data.is_dir():
        raise foreshape.InputError(f"{data} is no folder; run without --data to see what it should hold")
    for source, needs, run in EXPERIMENTS:
        yield source
        if needs and not (data and (data / needs).exists()):
            yield f"  Not run: it needs {needs} in the folder of --data."
            continue
        for what, paper, ours, verdict in run((data or Path()) / needs):
            yield from (f"  {what}: {verdict}", f"    paper: {paper}", f"    ours:  {ours}")
