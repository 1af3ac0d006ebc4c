"""The flags that say how to read a file, which every command that reads one shares."""

import functools
import inspect
from collections.abc import Callable, Generator, Sequence
from contextlib import closing
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from foreshape.progress import Progress
from foreshape.read_options import DateOrder, Decimal, LabelUnit, ReadOptions, RowOrder
from foreshape_cli.console import note, progress

if TYPE_CHECKING:
    from foreshape.labels import Label
    from foreshape.recording import Recording

__all__ = ["LabelsFlag", "ReadOptions", "read_in_chunks", "read_marked", "read_whole", "reading"]

LabelsFlag = Annotated[
    list[Path] | None,
    typer.Option(
        "--labels", metavar="FILE", help="The occurrences: start,end,label as rows or times. Repeatable."
    ),
]


def _flag(kind: Any, name: str, metavar: str | None, text: str) -> Any:
    panel = "Reading the file (each is guessed; see `foreshape inspect`)"
    return Annotated[kind | None, typer.Option(name, metavar=metavar, help=text, rich_help_panel=panel)]


_FLAGS = {
    "columns": _flag(list[str], "--column", "NAME", "A column to use as a channel. Repeatable."),
    "time_columns": _flag(
        list[str], "--time-column", "NAME", "The time, or 'none'. Twice for a date and a time of day."
    ),
    "time_format": _flag(
        str, "--time-format", "FORMAT", "s, ms, us, ns, min, h, excel, or such as '%d.%m.%Y %H:%M'."
    ),
    "date_order": _flag(DateOrder, "--date-order", None, "The order of day, month and year."),
    "timezone": _flag(str, "--timezone", "ZONE", "The zone of times without an offset. UTC by default."),
    "row_order": _flag(RowOrder, "--row-order", None, "How the rows are ordered, or sort them by time."),
    "split_by": _flag(
        str, "--split-by", "NAME", "Make a channel of each sensor named in this column, or 'none'."
    ),
    "quality_columns": _flag(
        list[str],
        "--quality-column",
        "NAME",
        "Codes that say whether a value is good, or 'none'. Repeatable.",
    ),
    "label_columns": _flag(
        list[str], "--label-column", "NAME", "A column of marks, which is no channel. Repeatable."
    ),
    "label_unit": _flag(LabelUnit, "--label-unit", None, "What the numbers in a file of labels count."),
    "missing": _flag(list[str], "--missing", "TEXT", "One more spelling of a missing value. Repeatable."),
    "decimal": _flag(Decimal, "--decimal", None, "The decimal mark."),
    "delimiter": _flag(str, "--delimiter", "CHAR", "What separates cells: a character, tab, space or none."),
    "encoding": _flag(str, "--encoding", "NAME", "The text's encoding, such as cp1252."),
    "header_line": _flag(int, "--header-line", "N", "The line with the column names, from 1; 0 for none."),
    "first_line": _flag(int, "--first-line", "N", "The line on which the data begins."),
    "sheet": _flag(str, "--sheet", "NAME", "The sheet of a workbook."),
}


def reading(command: Callable[..., None]) -> Callable[..., None]:
    """Give a command all the reading flags in place of its parameter `options: ReadOptions`."""

    @functools.wraps(command)
    def run(**arguments: Any) -> None:
        given = {name: value for name in _FLAGS if (value := arguments.pop(name)) is not None}
        command(**arguments, options=ReadOptions(**given))

    keyword = inspect.Parameter.KEYWORD_ONLY
    own = inspect.signature(command).parameters.values()
    parameters = [parameter.replace(kind=keyword) for parameter in own if parameter.name != "options"]
    parameters += [inspect.Parameter(name, keyword, default=None, annotation=_FLAGS[name]) for name in _FLAGS]
    run.__signature__ = inspect.Signature(parameters)  # type: ignore[attr-defined]
    run.__annotations__ = {parameter.name: parameter.annotation for parameter in parameters}
    return run


def read_whole(file: object, options: ReadOptions, *, channels: Sequence[str] | None = None) -> "Recording":
    """Read a file and tell the user what was changed or set aside. `channels` are a model's."""
    from foreshape.files import read

    with progress() as report:
        recording = read(str(file), options, channels=channels, progress=report)
    return _noted(recording)


def read_marked(
    files: Sequence[str],
    labels: Sequence[Path],
    options: ReadOptions,
    *,
    channels: Sequence[str] | None = None,
) -> tuple["Recording", list["Label"]]:
    """Recordings end to end, with the marks of their own columns and of the files of labels."""
    from foreshape.files import column_labels, read_labels, read_several

    with progress() as report:
        recording = _noted(read_several(files, options, channels=channels, progress=report))
    marks = column_labels(recording)
    return recording, marks + (read_labels(labels, recording, options, note=note) if labels else [])


def read_in_chunks(
    file: object,
    options: ReadOptions,
    *,
    channels: Sequence[str] | None = None,
    progress: Progress | None = None,
) -> Generator["Recording", None, None]:
    """The same in bounded memory. From the pipe `-`, each tick comes as soon as it has arrived."""
    from foreshape.files import read_chunks

    with closing(read_chunks(str(file), options, channels=channels, progress=progress)) as chunks:
        yield from filter(len, map(_noted, chunks))


def _noted(recording: "Recording") -> "Recording":
    for text in recording.notes:
        note(text)
    return recording
