"""`foreshape backtest`: what a model would have done on a recording, and how well."""

import json
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from foreshape.errors import InputError
from foreshape.names import folded, shown
from foreshape_cli.console import note, printable, progress
from foreshape_cli.options.models import ModelsFlag, common_channels, load_models
from foreshape_cli.options.reading import LabelsFlag, ReadOptions, read_marked, reading
from foreshape_cli.output import ReportFlag, check_outputs, print_table, save_report

if TYPE_CHECKING:
    from foreshape import Model
    from foreshape.evaluation import Backtest
    from foreshape.labels import Label

_MISSES_SHOWN = 20


@reading
def backtest(
    file: Annotated[list[str], typer.Argument(metavar="FILE...", help="Recordings, or a folder of them.")],
    model: ModelsFlag,
    options: ReadOptions,
    labels: LabelsFlag = None,
    report: ReportFlag = None,
    as_json: Annotated[
        bool, typer.Option("--json", help="Write each model's metrics as a JSON object on one line.")
    ] = False,
) -> None:
    """Run models over files as they would run live, and score their alerts."""
    from foreshape import evaluation
    from foreshape.evaluation.backtests import event_columns
    from foreshape.files.folders import labels_in, recordings_in

    paths = recordings_in(file, note, but=[*model, *(labels or ())])
    check_outputs([report], [*paths, *model, *(labels_in(labels) if labels else ())])
    models = load_models(model)
    if report and len(models) > 1:
        raise InputError("a report is of one model; run backtest with --report for each")
    # An event may read columns that are no channels of the model.
    own_suffice = all(set(event_columns(own)) <= set(own.channels) for own in models)
    channels = common_channels(models) if own_suffice else None
    recording, marks = read_marked(paths, labels or (), options, channels=channels)
    for place, (own, scored) in enumerate(_with_their_labels(models, marks)):
        with progress() as bar:
            given = marks if scored and (labels or options.label_columns) else None
            result = evaluation.backtest(own, recording, given, progress=bar)
        for text in result.notes:
            note(text)
        print(json.dumps(result.figures())) if as_json else _print(result, first=not place)
    if report:
        from foreshape.reports.backtest import backtest_report

        with progress() as bar:
            page = backtest_report(result, ", ".join(Path(own).name for own in file[:4]), bar)
        save_report(page, report)


def _with_their_labels(models: Sequence["Model"], marks: Sequence["Label"]) -> Iterator[tuple["Model", bool]]:
    """Whether each is scored. Where some have labels, one that has none only gets its alerts counted."""
    given = {folded(name) for _, _, name in marks}
    labelled = [any(folded(pattern.name) in given for pattern in own.patterns) for own in models]
    for own, has_labels in zip(models, labelled, strict=True):
        if any(labelled) and not has_labels:
            note(f"No label names a pattern of {shown(own.name)}, so its alerts are only counted.")
        yield own, has_labels or not any(labelled)


def _print(result: "Backtest", *, first: bool) -> None:
    from foreshape.evaluation.tables import headline, tables

    print("" if first else "\n", end="")
    print(printable(headline(result)))
    for table in tables(result):
        print(f"\n{table.title}")
        print_table([table.header, *table.rows])
    for pattern in result.patterns:
        if pattern.outcome:
            print(f"\n{printable(pattern.name)} against {printable(pattern.outcome.event)}")
            print(pattern.outcome.score.sentence(), *pattern.outcome.score.baselines(), sep="\n")
        if pattern.misses:
            print(f"\nMisses of {printable(pattern.name)}")
        for miss in pattern.misses[:_MISSES_SHOWN]:
            rows = result.recording.rows(miss.start, miss.end, "..")
            print(printable(f"  {rows}  best degree {miss.degree or 0:.2f}  {miss.why}"))
        if len(pattern.misses) > _MISSES_SHOWN:
            print(f"  and {len(pattern.misses) - _MISSES_SHOWN:,} more, which --json and --report list")
