"""`foreshape ade`: find the ranges of lagged inputs in which an event follows."""

import re
from collections.abc import Sequence
from pathlib import Path
from typing import Annotated, Literal

import typer

from foreshape.errors import InputError
from foreshape.names import find, shown
from foreshape_service.commands import event_options as shared
from foreshape_service.commands.console import progress
from foreshape_service.commands.options import ReadOptions, reading

_SEARCH = "The search"
_DEFAULT_LAGS = [0, 1, 2, 3]


@reading
def ade(
    file: Annotated[Path, typer.Argument(help="The recording.")],
    event: shared.EventFlag,
    options: ReadOptions,
    lags: Annotated[
        list[str] | None,
        typer.Option(
            metavar="[COLUMN=]0,6,12",
            help="Rows back to look, for all inputs or one. Repeatable.",
            show_default="0,1,2,3",
        ),
    ] = None,
    output: shared.OutputFlag = None,
    train: shared.TrainFlag = 0.7,
    filters: shared.FilterFlag = None,
    period: shared.PeriodFlag = None,
    quiet: shared.QuietFlag = 0,
    report: shared.ReportFlag = None,
    as_json: shared.SummaryJsonFlag = False,
    seed: shared.SeedFlag = 0,
    objective: Annotated[
        Literal["auto", "accuracy", "f1"],
        typer.Option(help="auto is f1 for a rare event, and else accuracy.", rich_help_panel=_SEARCH),
    ] = "auto",
    goal_weights: Annotated[
        str,
        typer.Option(metavar="A,B,C", help="Of the objective, overlap and radii.", rich_help_panel=_SEARCH),
    ] = "1,0.01,0.01",
    clusters: Annotated[int, typer.Option(help="The most clusters to use.", rich_help_panel=_SEARCH)] = 20,
    population: Annotated[int, typer.Option(help="Sets of clusters.", rich_help_panel=_SEARCH)] = 50,
    generations: Annotated[int, typer.Option(help="How long they evolve.", rich_help_panel=_SEARCH)] = 500,
    variant: Annotated[
        Literal["dek", "afdek", "afcdek"],
        typer.Option(help="Adapt nothing, F, or both F and Cr.", rich_help_panel=_SEARCH),
    ] = "afcdek",
    factor: Annotated[
        float | None, typer.Option(help="F, for dek.", show_default="0.6", rich_help_panel=_SEARCH)
    ] = None,
    crossover: Annotated[
        float | None, typer.Option(help="Cr, for dek and afdek.", show_default="0.9", rich_help_panel=_SEARCH)
    ] = None,
    refine: Annotated[
        bool, typer.Option(help="Refine the evolved clusters, beyond the paper.", rich_help_panel=_SEARCH)
    ] = True,
) -> None:
    """Find the ranges of inputs in which a true-or-false event follows."""
    import foreshape

    weights, seconds = _parse_weights(goal_weights), shared.parse_period(period)
    recording, inputs = shared.read_inputs(file, event, options)
    with shared.blaming(file), progress() as advance:
        model = foreshape.ade(
            recording,
            event,
            lags=_parse_lags(lags or [], inputs),
            columns=inputs,
            train=train,
            filters=shared.parse_filters(filters, inputs),
            period=seconds,
            objective=objective,
            goal_weights=weights,
            clusters=clusters,
            population=population,
            generations=generations,
            variant=variant,
            factor=factor,
            crossover=crossover,
            refine=refine,
            quiet=quiet,
            seed=seed,
            report=report,
            progress=advance,
        )
    shared.deliver(model, output, as_json=as_json)


def _parse_lags(given: Sequence[str], inputs: Sequence[str]) -> dict[str, list[int]]:
    """Each input's lags. A list that names a column overrides one that does not."""
    lists: dict[str, list[int]] = {}
    for text in given:
        column, _, numbers = text.rpartition("=")
        if not re.fullmatch(r" *[0-9]{1,9} *(, *[0-9]{1,9} *)*", numbers):
            raise InputError(f"--lags {shown(text)}: write whole numbers from 0, as in 0,6,12 or NAME=0,6,12")
        name = column and inputs[find(column, inputs)]
        lists.setdefault(name, []).extend(map(int, numbers.split(",")))
    return {name: lists.get(name, lists.get("", _DEFAULT_LAGS)) for name in inputs}


def _parse_weights(text: str) -> tuple[float, float, float]:
    try:
        event, area, radius = map(float, text.split(","))
    except ValueError:
        raise InputError(f"--goal-weights {shown(text)}: write three numbers, as in 1,0.01,0.01") from None
    return event, area, radius
