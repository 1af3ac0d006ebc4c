"""`foreshape search`: the stretches that look most like one."""

import json
import re
from typing import TYPE_CHECKING, Annotated

import typer

from foreshape.errors import InputError
from foreshape.names import shown
from foreshape_cli.console import note
from foreshape_cli.options.reading import ReadOptions, read_marked, reading
from foreshape_cli.options.training import HoldFlag, PeriodFlag, RateOfFlag, note_channels, parse_period
from foreshape_cli.output import print_table

if TYPE_CHECKING:
    from foreshape.recording import Recording

_STRETCH = re.compile(r"(?:(.+):)?([0-9]{1,18}):([0-9]{1,18})")


def _positions(recording: "Recording", name: str | None, start: int, end: int) -> tuple[int, int]:
    """Rows count within the file that is named, or else within the first."""
    from foreshape.files.folders import stem

    pieces = list(recording.pieces())
    if name:
        called = [own for own in pieces if stem(own[1].files[0].name) == stem(name)]
        pieces = [own for own in called if len(called) == 1 or own[1].files[0].name.endswith(name)]
        if len(pieces) != 1:
            raise InputError(f"--like names {shown(name)}, and {len(pieces)} of the recordings are called so")
    first, piece = pieces[0]
    if not start <= end < len(piece):
        raise InputError(
            f"--like {start}:{end}: give START:END within rows 0 to {len(piece) - 1}, ends included"
        )
    if len(recording.files) > 1 and not name:
        note(f"Taking the stretch from {piece.files[0].name}. Choose with --like FILE:START:END.")
    return first + start, first + end


@reading
def search(
    options: ReadOptions,
    file: Annotated[list[str], typer.Argument(metavar="FILE...", help="Recordings, or a folder of them.")],
    like: Annotated[
        str, typer.Option(metavar="[FILE:]START:END", help="The stretch's first and last row, from 0.")
    ],
    top: Annotated[int, typer.Option(metavar="K", help="Report so many at most.")] = 10,
    rate_of: RateOfFlag = None,
    period: PeriodFlag = None,
    hold: HoldFlag = None,
    as_json: Annotated[bool, typer.Option("--json", help="Write the matches as JSON.")] = False,
) -> None:
    """Rank the stretches that look like one that you point at."""
    if not (stretch := _STRETCH.fullmatch(like)):
        raise InputError(f"--like {shown(like)}: write the first and the last row, as in 1200:1450")
    from foreshape.times import to_iso
    from foreshape.trainers.discovery.result import placed
    from foreshape.trainers.discovery.searching import look_alikes
    from foreshape.trainers.discovery.signals import signal_of

    timing = parse_period(period), parse_period(hold, "--hold")
    recording, _ = read_marked(file, (), options)
    note_channels(recording.channels, options.columns)
    start, end = _positions(recording, stretch[1], int(stretch[2]), int(stretch[3]))
    signal = signal_of(recording, options.columns and recording.channels, rate_of or (), *timing)
    for text in signal.notes:
        note(text)
    matches = look_alikes(signal, start, end, top)
    if as_json:
        found = [{**placed(recording, start, end), "degree": degree} for start, end, degree in matches]
        print(json.dumps({"matches": found}))
    elif matches:
        times = recording.times
        rows = (
            [
                recording.rows(start, end, ":"),
                f"{degree:.2f}",
                *([] if times is None else [to_iso(times[start])]),
            ]
            for start, end, degree in matches
        )
        print_table([["rows", "degree", *["time"] * (times is not None)], *rows])
    else:
        note("No other stretch is anything like it.")
