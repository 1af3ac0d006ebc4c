"""The flags and steps that the trainers' commands share."""

import json
from collections.abc import Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from foreshape.durations import to_seconds
from foreshape.errors import InputError
from foreshape.names import listed, shown
from foreshape_cli.console import note, printable, with_flags
from foreshape_cli.options.repeats import once_each

if TYPE_CHECKING:
    from foreshape.model import Model, Training
    from foreshape.trainers.sampling import Filters

OutputFlag = Annotated[Path | None, typer.Option("--output", "-o", metavar="MODEL", help="Write the model.")]
SeedFlag = Annotated[int, typer.Option("--seed", metavar="N", help="The same seed gives the same file.")]
JobsFlag = Annotated[
    int | None, typer.Option(metavar="N", min=1, help="Cores to use; all by default. It changes no result.")
]
PeriodFlag = Annotated[
    str | None, typer.Option("--period", metavar="TIME", help="Put timed ticks on a grid, such as 5s or 1h.")
]
HoldFlag = Annotated[
    str | None, typer.Option(metavar="TIME", help="How long a value holds until the next; 0 for not at all.")
]
RateOfFlag = Annotated[
    list[str] | None, typer.Option(metavar="NAME", help="A counter, of which to take the rate. Repeatable.")
]
SampleFlag = Annotated[
    bool, typer.Option("--sample/--no-sample", help="Keep some training data in the model, to improve it.")
]
FilterFlag = Annotated[
    list[str] | None,
    typer.Option(
        "--filter",
        metavar="[COLUMN=]KIND",
        help="difference, percentage, log-difference, rate or recalibrate:DROP, for all or one. Repeatable.",
    ),
]
FALSE_WARNING_COST = (
    "What a false warning costs, against 1 for one that comes too late. It sets when to warn."
)
SummaryJsonFlag = Annotated[bool, typer.Option("--json", help="Write the summary and metrics as JSON.")]


def given_settings(names: Iterable[str], flags: Mapping[str, object]) -> dict[str, object]:
    """Those of a command's arguments that are settings of these names, and have a value."""
    return {name: flags[name] for name in names if flags.get(name) is not None}


def parse_period(text: str | None, flag: str = "--period") -> float | None:
    """A flag's duration in seconds."""
    if text is None:
        return None
    with blaming(f"{flag} {shown(text)}"):
        return to_seconds(text)


def parse_numbers(flag: str, text: str | None) -> list[float] | None:
    """A flag's numbers, which have commas between them."""
    try:
        return None if text is None else [float(word) for word in text.split(",")]
    except ValueError:
        raise InputError(
            f"{flag} {shown(text)}: write numbers with commas between them, as in 0.5,2"
        ) from None


def parse_filters(given: Sequence[str] | None, inputs: Sequence[str]) -> "Filters":
    """`--filter` as the trainers take it. One that names a column overrides one that does not."""
    pairs = sorted(once_each("--filter", (text.rpartition("=")[::2] for text in given or ())).items())
    return {name: kind for column, kind in pairs for name in ([column] if column else inputs)}


def note_channels(channels: Sequence[str], chosen: Sequence[str]) -> None:
    """Where the user chose no column, say which were taken."""
    if len(channels) > 1 and not chosen:
        note(f"Taking every numeric column: {listed(channels)}. Choose with --column.")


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
        print(*(printable(with_flags(sentence)) for sentence in training.summary), sep="\n")
