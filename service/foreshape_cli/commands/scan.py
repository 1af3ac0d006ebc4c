"""`foreshape scan`: the alerts of a file or a pipe."""

from contextlib import closing, nullcontext
from itertools import chain, islice
from typing import Annotated

import typer

from foreshape.formatting import counted
from foreshape_cli.console import note, progress
from foreshape_cli.options.reading import ModelFlag, ReadOptions, read_in_chunks, reading
from foreshape_cli.output import CsvFlag, JsonFlag, alert_printer

_JUDGED_TICKS = 512


@reading
def scan(
    file: Annotated[str, typer.Argument(metavar="FILE", help="A recording, or - for a live pipe.")],
    model: ModelFlag,
    options: ReadOptions,
    as_json: JsonFlag = False,
    as_csv: CsvFlag = False,
) -> None:
    """Print the alerts that a model raises on a file, or on a pipe as its ticks arrive."""
    from foreshape import Recognizer
    from foreshape.loading import load_named
    from foreshape.ranges import RangeCheck

    recognizer = Recognizer(load_named(model))
    ranges, raised, foreign, due = RangeCheck(recognizer.model), 0, False, _JUDGED_TICKS
    with (
        nullcontext() if file == "-" else progress() as report,
        closing(read_in_chunks(file, options, channels=recognizer.model.channels, progress=report)) as chunks,
    ):
        first = list(islice(chunks, 1))  # a file that is refused prints nothing, not even a header
        show = alert_printer(as_json=as_json, as_csv=as_csv)
        for chunk in chain(first, chunks):
            for alert in recognizer.feed(chunk.values, chunk.times):
                show(alert)
                raised += 1
            ranges.update(chunk.values)
            # A pipe may never end, so it is judged on the way.
            if file == "-" and not foreign and recognizer.position >= due:
                foreign, due = _say(ranges.notes()), recognizer.position + _JUDGED_TICKS
    if not foreign:
        _say(ranges.notes())
    if recognizer.ignored:
        note(f"Ignored {counted(recognizer.ignored, 'tick')} whose time was not after the last.")
    if not raised:
        note(f"No alerts in {counted(recognizer.position, 'tick')}.")


def _say(notes: list[str]) -> bool:
    for text in notes:
        note(text)
    return bool(notes)
