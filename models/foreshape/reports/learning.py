"""The report of `learn`: what to expect, the corridors, and the model's run over its own recording."""

from collections.abc import Sequence
from statistics import mean
from typing import cast

from foreshape.arrays import Floats
from foreshape.evaluation import backtest
from foreshape.formatting import counted, formatted
from foreshape.labels import Label
from foreshape.model import Model
from foreshape.progress import Progress
from foreshape.recording import Recording
from foreshape.reports.backtest import add_details, add_scores
from foreshape.reports.corridors import Example, add_corridors, labelled_examples
from foreshape.reports.page import Report
from foreshape.trainers.supervised.metrics import HeldOut


def learning_report(
    model: Model,
    recording: Recording | None = None,
    labels: Sequence[Label] | None = None,
    *,
    examples: Sequence[tuple[str, Floats]] | None = None,
    source: str = "",
    progress: Progress | None = None,
) -> Report:
    """Give the recording and its labels, or else the cut examples, that the model was learned from."""
    labels, examples = labels or (), examples or ()
    origin = counted(len(labels) + len(examples), "example") + (f" in {source}" if source else "")
    report = Report(f"Model {model.name}", f"Version {model.version}, learned from {origin}")
    if model.training and model.training.summary:
        report.section("What to expect")
        if held_out := model.training.figures.get("held_out"):
            report.facts(_headlines(cast(HeldOut, held_out)))
        report.text(*model.training.summary)
    if recording is None:
        cut: dict[str, list[Example]] = {}
        for name, values in () if model.filters else examples:  # a filter changes their units
            cut.setdefault(name, []).append((values.reshape(len(values), -1), 0, len(values)))
        add_corridors(report, model, cut)
        return report
    result = backtest(model, recording, labels, progress=progress)
    add_corridors(report, model, labelled_examples(model, result.recording, labels))
    report.section("On the training recording")
    report.text(
        "The model has seen these examples, so all metrics from here on flatter it. They show what it "
        "could not learn, and a false alarm may be an occurrence that was not marked."
    )
    add_scores(report, result)
    add_details(report, result, progress)
    return report


def _headlines(held_out: HeldOut) -> dict[str, str]:
    """The held-out metrics, averaged over the patterns."""
    facts = {}
    patterns = held_out["patterns"].values()
    for title, rates in (
        ("Match", [own["matched"] for own in patterns]),
        ("Warning", [own["forming"] for own in patterns]),
    ):
        for name, each in (
            ("precision", [own["precision"] for own in rates]),
            ("recall", [own["recall"] for own in rates]),
        ):
            if known := [value for value in each if value is not None]:
                facts[f"{title} {name}, held out"] = formatted(mean(known), ".0%")
    return facts
