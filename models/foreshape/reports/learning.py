"""The report of `learn`: what to expect, the corridors, and the model's run over its own recording."""

from collections.abc import Sequence
from statistics import mean
from typing import Any

from foreshape.figures import counted, formatted
from foreshape.labels import Label
from foreshape.model import Model
from foreshape.model.corridor import Floats
from foreshape.progress import Progress
from foreshape.recording import Recording
from foreshape.reports.backtest import add_findings, add_scores
from foreshape.reports.corridors import Example, add_corridors, labelled_examples
from foreshape.reports.page import Report
from foreshape.scoring import backtest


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
            report.facts(_headlines(held_out))
        report.text(*model.training.summary)
    if recording is None:
        cut: dict[str, list[Example]] = {}
        for name, values in examples:
            cut.setdefault(name, []).append((values.reshape(len(values), -1), 0, len(values)))
        add_corridors(report, model, cut)
        return report
    result = backtest(model, recording, labels, progress=progress)
    add_corridors(report, model, labelled_examples(model, result.recording, labels))
    report.section("On the training recording")
    report.text(
        "The model has seen these examples, so all figures from here on flatter it. They show what it "
        "could not learn, and a false alarm may be an occurrence that was not marked."
    )
    add_scores(report, result)
    add_findings(report, result, progress)
    return report


def _headlines(held_out: Any) -> dict[str, str]:
    """The held-out figures, averaged over the patterns."""
    facts = {}
    for status, title in (("matched", "Match"), ("forming", "Warning")):
        for figure in ("precision", "recall"):
            each = ((own.get(status) or {}).get(figure) for own in held_out["patterns"].values())
            if known := [value for value in each if value is not None]:
                facts[f"{title} {figure}, held out"] = formatted(mean(known), ".0%")
    return facts
