"""The flags and steps that only the trainers of events, `tsdm` and `ade`, have."""

from collections.abc import Sequence
from dataclasses import replace
from typing import TYPE_CHECKING, Annotated

import typer

from foreshape_service.commands.options import ReadOptions, read_whole
from foreshape_service.commands.training import blaming, note_channels

if TYPE_CHECKING:
    from foreshape.events import Filters
    from foreshape.recording import Recording

EventFlag = Annotated[
    str,
    typer.Option("--event", metavar="EXPR", help="What to predict, such as 'x[1]' or 'x[6] / x[0] > 1.05'."),
]
TrainFlag = Annotated[
    float,
    typer.Option("--train", metavar="N", help="Train on the first N rows, or that share; test on the rest."),
]
FilterFlag = Annotated[
    list[str] | None,
    typer.Option(
        "--filter",
        metavar="[COLUMN=]KIND",
        help="difference, percentage, log-difference or recalibrate:DROP, for all inputs or one. Repeatable.",
    ),
]
QuietFlag = Annotated[
    int, typer.Option("--quiet", metavar="N", help="Raise no alert for N samples after each one.")
]


def parse_filters(given: Sequence[str] | None, inputs: Sequence[str]) -> "Filters":
    """`--filter` as the trainers take it. One that names a column overrides one that does not."""
    pairs = sorted((text.rpartition("=")[::2] for text in given or ()), key=lambda pair: bool(pair[0]))
    return {name: kind for column, kind in pairs for name in ([column] if column else inputs)}


def read_inputs(file: object, event: str, options: ReadOptions) -> tuple["Recording", tuple[str, ...]]:
    """A recording of the inputs and of the event's columns, and the names of the inputs."""
    from foreshape.events import Event, with_event

    parsed = Event(event)
    wanted = with_event(options.columns, parsed) if options.columns else ()
    recording = read_whole(file, replace(options, columns=wanted))
    with blaming(file):
        return recording, inputs_of(recording, event, options.columns)


def inputs_of(recording: "Recording", event: str, columns: Sequence[str]) -> tuple[str, ...]:
    """The inputs' names. Where the user chose none, say which were taken."""
    from foreshape.events import Event, take_inputs

    _, inputs = take_inputs(recording, columns, Event(event))
    note_channels(inputs, columns)
    return inputs
