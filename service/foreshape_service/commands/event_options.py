"""The flags and steps that the trainers of events, `tsdm` and `ade`, share."""

import json
import re
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from foreshape.errors import InputError
from foreshape.names import listed, shown
from foreshape_service.commands.console import note, printable
from foreshape_service.commands.options import ReadOptions, read_whole

if TYPE_CHECKING:
    from foreshape.events import Filters
    from foreshape.model import Model, Training
    from foreshape.recording import Recording

EventFlag = Annotated[
    str,
    typer.Option("--event", metavar="EXPR", help="What to predict, such as 'x[1]' or 'x[6] / x[0] > 1.05'."),
]
OutputFlag = Annotated[Path | None, typer.Option("--output", "-o", metavar="MODEL", help="Write the model.")]
TrainFlag = Annotated[
    float,
    typer.Option("--train", metavar="N", help="Train on the first N rows, or that share; test on the rest."),
]
SeedFlag = Annotated[int, typer.Option("--seed", min=0, help="The same seed gives the same file.")]
FilterFlag = Annotated[
    list[str] | None,
    typer.Option(
        "--filter",
        metavar="[COLUMN=]KIND",
        help="difference, percentage, log-difference or recalibrate:DROP, for all inputs or one. Repeatable.",
    ),
]
PeriodFlag = Annotated[
    str | None, typer.Option("--period", metavar="TIME", help="Put timed ticks on a grid, such as 5s or 1h.")
]
QuietFlag = Annotated[
    int, typer.Option("--quiet", metavar="N", help="Raise no alert for N samples after each one.")
]
ReportFlag = Annotated[Path | None, typer.Option("--report", metavar="OUT.html", help="Write a report.")]
SummaryJsonFlag = Annotated[bool, typer.Option("--json", help="Write the summary and figures as JSON.")]

_SECONDS = {"us": 1e-6, "ms": 1e-3, "": 1, "s": 1, "m": 60, "min": 60, "h": 3600, "d": 86_400, "w": 604_800}


def parse_period(text: str | None) -> float | None:
    """`--period` in seconds."""
    if text is None:
        return None
    parts = re.fullmatch(r"(\d+\.?\d*|\.\d+) ?([a-z]*)", text.strip())
    if not parts or parts[2] not in _SECONDS:
        raise InputError(
            f"--period {shown(text)}: write a number and a unit, as in 250ms, 5s, 1min, 1h or 1d"
        )
    return float(parts[1]) * _SECONDS[parts[2]]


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

    _, inputs = take_inputs(recording, None, columns, Event(event))
    if not columns and len(inputs) > 1:
        note(f"Taking every numeric column as an input: {listed(inputs)}. Choose with --column.")
    return inputs


@contextmanager
def blaming(file: object) -> Iterator[None]:
    """Name the file in what a trainer, which never saw the name, refuses."""
    try:
        yield
    except InputError as error:
        raise InputError(f"{file}: {error}") from None


def deliver(model: "Model", output: Path | None, *, as_json: bool) -> None:
    """Write the model, if asked, and print its summary."""
    assert model.training is not None
    if output is not None:
        model.save(output)
    print_training(model.training, as_json=as_json)
    note("No model was written: give -o MODEL." if output is None else f"Wrote {output}.")


def print_training(training: "Training", *, as_json: bool) -> None:
    """Print the summary, or the whole record as JSON."""
    if as_json:
        print(json.dumps(training.model_dump(mode="json")))
    else:
        print(*map(printable, training.summary), sep="\n")
