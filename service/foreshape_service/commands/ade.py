"""`foreshape ade`: find the ranges of lagged inputs in which an event follows."""

import re
from collections.abc import Sequence
from pathlib import Path
from typing import Annotated, Any, Literal

import typer

from foreshape.errors import InputError
from foreshape.names import find, shown
from foreshape_service.commands.console import progress
from foreshape_service.commands.event_options import (
    EventFlag,
    FilterFlag,
    QuietFlag,
    TrainFlag,
    parse_filters,
    read_inputs,
)
from foreshape_service.commands.options import ReadOptions, reading
from foreshape_service.commands.output import ReportFlag, check_outputs, save_report
from foreshape_service.commands.training import (
    OutputFlag,
    PeriodFlag,
    SeedFlag,
    SummaryJsonFlag,
    blaming,
    deliver,
    parse_period,
)


def _search(text: str, metavar: str | None = None) -> Any:
    return typer.Option(help=text, metavar=metavar, rich_help_panel="The search")


@reading
def ade(
    file: Annotated[Path, typer.Argument(metavar="FILE", help="A recording.")],
    event: EventFlag,
    options: ReadOptions,
    lags: Annotated[
        list[str] | None,
        typer.Option(
            metavar="[COLUMN=]0,6,12",
            help="Rows back to look, for all inputs or one. Repeatable. By default 0,1,2,3.",
        ),
    ] = None,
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
    generations: Annotated[int, _search("The most generations.", "N")] = 500,
    variant: Annotated[
        Literal["dek", "afdek", "afcdek"], _search("Adapt nothing, F, or both F and Cr.")
    ] = "afcdek",
    factor: Annotated[float | None, _search("F, for dek. By default 0.6.", "X")] = None,
    crossover: Annotated[float | None, _search("Cr, for dek and afdek. By default 0.9.", "SHARE")] = None,
    refine: Annotated[bool, _search("Refine the evolved clusters, beyond the paper.")] = True,
) -> None:
    """Find the ranges of inputs in which a true-or-false event follows."""
    given = locals() | {"goal_weights": _parse_weights(goal_weights), "period": parse_period(period)}
    from foreshape.trainers.ade import study
    from foreshape.trainers.ade.settings import Settings

    settings = {name: given[name] for name in Settings.model_fields}
    Settings.of(**settings)  # a wrong flag is refused before a long read
    check_outputs([output, report], [file])
    recording, inputs = read_inputs(file, event, options)
    with blaming(file), progress() as show:
        own_lags, chosen = _parse_lags(lags or [], inputs), parse_filters(filters, inputs)
        found = study(
            recording, event, columns=inputs, lags=own_lags, filters=chosen, progress=show, **settings
        )
    deliver(found.model, output, as_json=as_json)
    if report is not None:
        from foreshape.reports.ade import ade_report

        save_report(ade_report(found), report)


def _parse_lags(given: Sequence[str], inputs: Sequence[str]) -> dict[str, list[int]]:
    """Each input's lags. A list that names a column overrides one that does not."""
    from foreshape.trainers.ade.inputs import DEFAULT_LAGS

    lists: dict[str, list[int]] = {}
    for text in given:
        column, _, numbers = text.rpartition("=")
        if not re.fullmatch(r" *[0-9]{1,9} *(, *[0-9]{1,9} *)*", numbers):
            raise InputError(f"--lags {shown(text)}: write whole numbers from 0, as in 0,6,12 or NAME=0,6,12")
        name = column and inputs[find(column, inputs)]
        lists.setdefault(name, []).extend(map(int, numbers.split(",")))
    return {name: lists.get(name, lists.get("", [*DEFAULT_LAGS])) for name in inputs}


def _parse_weights(text: str) -> tuple[float, float, float]:
    try:
        event, area, radius = map(float, text.split(","))
    except ValueError:
        raise InputError(f"--goal-weights {shown(text)}: write three numbers, as in 1,0.01,0.01") from None
    return event, area, radius
