"""`foreshape backtest`: what a model would have done on a recording, and how well."""

import json
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from foreshape_cli.console import note, printable, progress
from foreshape_cli.options.reading import ModelFlag, ReadOptions, read_whole, reading
from foreshape_cli.output import ReportFlag, check_outputs, print_table, save_report

if TYPE_CHECKING:
    from foreshape.evaluation import Backtest

_MISSES_SHOWN = 20


@reading
def backtest(
    file: Annotated[str, typer.Argument(metavar="FILE", help="A recording.")],
    model: ModelFlag,
    options: ReadOptions,
    labels: Annotated[
        Path | None,
        typer.Option(metavar="FILE", help="The true occurrences: start,end,label as rows or times."),
    ] = None,
    report: ReportFlag = None,
    as_json: Annotated[bool, typer.Option("--json", help="Write the metrics as one JSON object.")] = False,
) -> None:
    """Run a model over a file as it would run live, and score its alerts."""
    from foreshape import evaluation
    from foreshape.evaluation.backtests import event_columns
    from foreshape.files import read_labels
    from foreshape.loading import load_named

    check_outputs([report], [file, model, labels])
    loaded = load_named(model)
    # An event may read columns that are no channels of the model.
    own_suffice = set(event_columns(loaded)) <= set(loaded.channels)
    recording = read_whole(file, options, channels=loaded.channels if own_suffice else None)
    marks = None if labels is None else read_labels(labels, recording, options, note=note)
    with progress() as bar:
        result = evaluation.backtest(loaded, recording, marks, progress=bar)
    for text in result.notes:
        note(text)
    print(json.dumps(result.figures())) if as_json else _print(result)
    if report:
        from foreshape.reports.backtest import backtest_report

        with progress() as bar:
            page = backtest_report(result, Path(file).name, bar)
        save_report(page, report)


def _print(result: "Backtest") -> None:
    from foreshape.evaluation.tables import headline, tables

    print(printable(headline(result)))
    for table in tables(result):
        print(f"\n{table.title}")
        print_table([table.header, *table.rows])
    for pattern in result.patterns:
        if pattern.outcome:
            print(f"\n{printable(pattern.name)} against {printable(pattern.outcome.event)}")
            print(pattern.outcome.score.sentence())
        if pattern.misses:
            print(f"\nMisses of {printable(pattern.name)}")
        for miss in pattern.misses[:_MISSES_SHOWN]:
            print(printable(f"  {miss.start}..{miss.end}  best degree {miss.degree or 0:.2f}  {miss.why}"))
        if len(pattern.misses) > _MISSES_SHOWN:
            print(f"  and {len(pattern.misses) - _MISSES_SHOWN:,} more, which --json and --report list")
