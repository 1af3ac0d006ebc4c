"""`foreshape ade`: find the ranges of lagged inputs in which an event follows."""

from pathlib import Path
from typing import Annotated, Any, Literal

import typer

from foreshape.errors import InputError
from foreshape.names import shown
from foreshape_cli.console import progress
from foreshape_cli.options.events import (
    DelayFlag,
    EventFlag,
    LagsFlag,
    QuietFlag,
    TrainFlag,
    read_inputs,
    with_inputs,
)
from foreshape_cli.options.reading import ReadOptions, reading
from foreshape_cli.options.training import (
    FilterFlag,
    OutputFlag,
    PeriodFlag,
    SeedFlag,
    SummaryJsonFlag,
    blaming,
    deliver,
    given_settings,
    parse_period,
)
from foreshape_cli.output import ReportFlag, check_outputs, save_report


def _search(text: str, metavar: str | None = None) -> Any:
    return typer.Option(help=text, metavar=metavar, rich_help_panel="The search")


@reading
def ade(
    file: Annotated[Path, typer.Argument(metavar="FILE", help="A recording.")],
    event: EventFlag,
    options: ReadOptions,
    lags: LagsFlag = None,
    dims: Annotated[
        str | None, typer.Option(metavar="Q", help="Samples of each input to choose from. By default 4.")
    ] = None,
    delay: DelayFlag = None,
    output: OutputFlag = None,
    train: TrainFlag = 0.7,
    filters: FilterFlag = None,
    period: PeriodFlag = None,
    quiet: QuietFlag = 0,
    report: ReportFlag = None,
    as_json: SummaryJsonFlag = False,
    seed: SeedFlag = 0,
    objective: Annotated[
        Literal["auto", "accuracy", "f1"], _search("auto is f1 for a rare event, and else accuracy.")
    ] = "auto",
    goal_weights: Annotated[str, _search("Of the objective, overlap and radii.", "A,B,C")] = "1,0.01,0.01",
    clusters: Annotated[int, _search("The most clusters.", "N")] = 20,
    population: Annotated[int, _search("Sets of clusters in a generation.", "N")] = 50,
    generations: Annotated[int, _search("The most generations in each round.", "N")] = 500,
    variant: Annotated[
        Literal["dek", "afdek", "afcdek"], _search("Adapt nothing, F, or both F and Cr.")
    ] = "afcdek",
    factor: Annotated[float | None, _search("F, for dek. By default 0.6.", "X")] = None,
    crossover: Annotated[float | None, _search("Cr, for dek and afdek. By default 0.9.", "SHARE")] = None,
    refine: Annotated[bool, _search("Refine the evolved clusters, beyond the paper.")] = True,
) -> None:
    """Find the ranges of inputs in which a true-or-false event follows."""
    given = locals() | {"goal_weights": _parse_weights(goal_weights), "period": parse_period(period)}
    from foreshape.trainers import ade as trainer

    flags = given_settings(trainer.Settings.model_fields, given)
    settings = trainer.Settings.of(**flags)  # a wrong flag is refused before a long read
    check_outputs([output, report], [file])
    recording, inputs = read_inputs(file, event, options)
    with blaming(file), progress() as show:
        found = trainer.train(recording, with_inputs(settings, inputs, lags, filters), show)
    deliver(found.model, output, as_json=as_json)
    if report is not None:
        from foreshape.reports.ade import ade_report

        save_report(ade_report(found), report)


def _parse_weights(text: str) -> tuple[float, float, float]:
    try:
        event, area, radius = map(float, text.split(","))
    except ValueError:
        raise InputError(f"--goal-weights {shown(text)}: write three numbers, as in 1,0.01,0.01") from None
    return event, area, radius
