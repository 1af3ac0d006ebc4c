"""The flags and steps that only the trainers of events, `tsdm` and `ade`, have."""

import re
from collections.abc import Sequence
from dataclasses import replace
from typing import TYPE_CHECKING, Annotated, TypeVar

import typer

from foreshape.errors import InputError
from foreshape.names import find, listed, shown
from foreshape_cli.console import note
from foreshape_cli.options.reading import ReadOptions, read_whole
from foreshape_cli.options.training import blaming, note_channels, parse_filters

if TYPE_CHECKING:
    from foreshape.recording import Recording
    from foreshape.trainers.events.settings import EventSettings

    Chosen = TypeVar("Chosen", bound=EventSettings)

EventFlag = Annotated[
    str,
    typer.Option("--event", metavar="EXPR", help="What to predict, such as 'x[1]' or 'x[6] / x[0] > 1.05'."),
]
TrainFlag = Annotated[
    float,
    typer.Option("--train", metavar="N", help="Train on the first N rows, or that share; test on the rest."),
]
LagsFlag = Annotated[
    list[str] | None,
    typer.Option(
        "--lags",
        metavar="[COLUMN=]0,6,12",
        help="Rows back to look, for all inputs or one, in place of --dims. Repeatable.",
    ),
]
DelayFlag = Annotated[
    int | None,
    typer.Option(
        "--delay", metavar="N", help="Rows between the samples of --dims. tsdm chooses; ade takes 1."
    ),
]
QuietFlag = Annotated[
    int, typer.Option("--quiet", metavar="N", help="Raise no alert for N samples after each one.")
]


def with_inputs(
    settings: "Chosen", inputs: Sequence[str], lags: Sequence[str] | None, filters: Sequence[str] | None
) -> "Chosen":
    """The settings with the flags that name columns, which can be read only once the inputs are known."""
    named = {
        "lags": _parse_lags(lags, inputs, range(settings.dims[-1])),
        "filters": parse_filters(filters, inputs),
    }
    return settings.model_copy(update={"columns": inputs, **named})


def _parse_lags(
    given: Sequence[str] | None, inputs: Sequence[str], usual: Sequence[int]
) -> dict[str, list[int]] | None:
    """Each input's lags. A list that names a column overrides one that does not."""
    lists: dict[str, list[int]] = {}
    for text in given or ():
        column, _, numbers = text.rpartition("=")
        if not re.fullmatch(r" *[0-9]{1,9} *(, *[0-9]{1,9} *)*", numbers):
            raise InputError(f"--lags {shown(text)}: write whole numbers from 0, as in 0,6,12 or NAME=0,6,12")
        name = column and inputs[find(column, inputs)]
        lists.setdefault(name, []).extend(map(int, numbers.split(",")))
    return {name: lists.get(name, lists.get("", [*usual])) for name in inputs} if lists else None


def read_inputs(file: object, event: str, options: ReadOptions) -> tuple["Recording", tuple[str, ...]]:
    """A recording of the inputs and of the event's columns, and the names of the inputs."""
    from foreshape.evaluation.events import Event
    from foreshape.trainers.events import with_event

    parsed = Event(event)
    wanted = with_event(options.columns, parsed) if options.columns else ()
    recording = read_whole(file, replace(options, columns=wanted))
    with blaming(file):
        return recording, inputs_of(recording, event, options.columns)


def inputs_of(recording: "Recording", event: str, columns: Sequence[str]) -> tuple[str, ...]:
    """The inputs' names. Where the user chose none, say which were taken."""
    from foreshape.evaluation.events import Event
    from foreshape.trainers.events import take_inputs

    _, inputs = take_inputs(recording, columns, Event(event))
    note_channels(inputs, columns)
    if not columns and (aside := [name for name in recording.channels if name not in inputs]):
        note(f"Left out {listed(aside)}, which only count rows or time. Name columns to keep them.")
    return inputs
