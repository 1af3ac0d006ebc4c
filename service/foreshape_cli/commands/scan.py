"""`foreshape scan`: the alerts of files or of a pipe."""

from collections.abc import Callable, Iterable, Sequence
from contextlib import closing, nullcontext
from functools import cache
from itertools import chain, islice
from typing import TYPE_CHECKING, Annotated

import typer

from foreshape.formatting import counted
from foreshape_cli.console import note, progress
from foreshape_cli.options.models import ModelsFlag, common_channels, load_models
from foreshape_cli.options.reading import ReadOptions, read_in_chunks, reading
from foreshape_cli.options.training import blaming
from foreshape_cli.output import CsvFlag, JsonFlag, alert_printer

if TYPE_CHECKING:
    from foreshape import Alert, Model
    from foreshape.recording import Recording

_JUDGED_TICKS = 512


@reading
def scan(
    file: Annotated[
        list[str], typer.Argument(metavar="FILE...", help="Recordings, a folder, or - for a live pipe.")
    ],
    model: ModelsFlag,
    options: ReadOptions,
    as_json: JsonFlag = False,
    as_csv: CsvFlag = False,
) -> None:
    """Print the alerts that models raise on files, or on a pipe as its ticks arrive."""
    from foreshape.files.folders import recordings_in

    models, paths = load_models(model), recordings_in(file, note, but=model)
    several = paths != file[:1]

    @cache
    def printer() -> Callable[["Alert"], None]:
        return alert_printer(as_json=as_json, as_csv=as_csv, streams=several, models=len(models) > 1)

    for path in paths:
        with (
            nullcontext() if path == "-" else progress() as report,
            closing(
                read_in_chunks(path, options, channels=common_channels(models), progress=report)
            ) as chunks,
        ):
            first = list(islice(chunks, 1))  # a file that is refused prints nothing, not even a header
            with blaming(path):
                for own in models if common_channels(models) is None else ():
                    first[0].fit(own.channels)
            _scan(chain(first, chunks), models, path if several else "", printer(), endless=path == "-")


def _scan(
    chunks: Iterable["Recording"],
    models: Sequence["Model"],
    stream: str,
    show: Callable[["Alert"], None],
    *,
    endless: bool,
) -> None:
    from foreshape import Recognizer
    from foreshape.ranges import RangeCheck
    from foreshape.recognition.recognizer import when

    def say(text: str) -> None:
        note(f"{stream}: {text}" if stream else text)

    def judge_ranges() -> None:
        for place, check in list(ranges.items()):
            for text in (notes := check.notes()):
                say(text)
            if notes:
                del ranges[place]

    recognizers, ranges = (
        [Recognizer(own, stream=stream) for own in models],
        dict(enumerate(map(RangeCheck, models))),
    )
    raised, due, fitted = 0, _JUDGED_TICKS, common_channels(models) is not None
    for chunk in chunks:
        alerts = []
        for place, recognizer in enumerate(recognizers):
            values = (chunk if fitted else chunk.fit(recognizer.model.channels)).values
            alerts += recognizer.feed(values, chunk.times)
            if place in ranges:
                ranges[place].update(values)
        for alert in sorted(alerts, key=when):
            show(alert)
        raised += len(alerts)
        if endless and recognizers[0].position >= due:  # a pipe may never end, so it is judged on the way
            judge_ranges()
            due = recognizers[0].position + _JUDGED_TICKS
    judge_ranges()
    if recognizers[0].ignored:
        say(f"Ignored {counted(recognizers[0].ignored, 'tick')} whose time was not after the last.")
    if not raised:
        say(f"No alerts in {counted(recognizers[0].position, 'tick')}.")
