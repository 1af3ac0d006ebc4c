"""`foreshape send`: a file's or a pipe's rows, as the ticks of a stream."""

from collections import Counter
from contextlib import closing, nullcontext
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from foreshape.errors import InputError
from foreshape.names import listed, shown
from foreshape_cli.console import note, progress
from foreshape_cli.options.connection import Token, Url, Wait, connected
from foreshape_cli.options.reading import ReadOptions, read_in_chunks, reading
from foreshape_cli.output import CsvFlag, JsonFlag, alert_printer

if TYPE_CHECKING:
    from foreshape.recording import Recording
    from foreshape_service.client import Client, Sender
    from foreshape_service.wire.ticks import Receipt


@reading
def send(
    file: Annotated[str, typer.Argument(metavar="FILE", help="A recording, or - for a live pipe.")],
    stream: Annotated[str, typer.Option(metavar="ID", help="The stream's name.")],
    options: ReadOptions,
    speed: Annotated[
        float | None, typer.Option(metavar="X", help="Replay at X times the recorded pace.")
    ] = None,
    rate: Annotated[float | None, typer.Option(metavar="N", help="Send N ticks a second.")] = None,
    append: Annotated[
        bool, typer.Option("--append", help="Send every row, after whatever the stream holds.")
    ] = False,
    offset: Annotated[
        int | None, typer.Option(metavar="N", min=0, help="The position of the first row in the stream.")
    ] = None,
    backfill: Annotated[
        bool, typer.Option("--backfill", help="Old data: its alerts are logged and marked, and page nobody.")
    ] = False,
    as_json: JsonFlag = False,
    as_csv: CsvFlag = False,
    url: Url = None,
    token: Token = None,
    wait: Wait = None,
) -> None:
    """Send rows to a stream, and print the alerts that they raise. Run it again to resume."""
    from foreshape_service.client.pacing import paced
    from foreshape_service.client.resuming import resume

    if speed is not None and rate is not None:
        raise InputError("choose --speed or --rate, not both")
    if not all(pace is None or 1e-9 <= pace <= 1e12 for pace in (speed, rate)):
        raise InputError("--speed and --rate take a number above 0, such as 1 or 60")
    if append and offset is not None:
        raise InputError("choose --append or --offset, not both")
    show = alert_printer(as_json=as_json, as_csv=as_csv)
    is_pipe = file == "-" or Path(file).is_fifo()
    with (
        connected(url, token, wait) as client,
        nullcontext() if is_pipe else progress() as report,
        closing(read_in_chunks(file, options, progress=report)) as rows,
    ):
        sender, chunks = resume(
            client, stream, file, rows, offset=offset, append=append or is_pipe, backfill=backfill, warn=note
        )
        if speed or rate:
            chunks = paced(chunks, speed=speed, rate=rate, warn=note)
        counts: Counter[str] = Counter()
        for chunk in chunks:
            receipt = _send_chunk(sender, chunk, file)
            for alert in receipt.alerts:
                show(alert)
            if receipt.accepted and not counts["accepted"]:
                _check_watched(client, stream)
            if receipt.ignored and not counts["ignored"]:
                note("Ticks whose time is not after the stream's last are ignored.")
            counts.update(receipt.model_dump(include={"accepted", "skipped", "ignored"}))
            counts["alerts"] += len(receipt.alerts)
    note(_summary(stream, counts))


def _send_chunk(sender: "Sender", chunk: "Recording", file: str) -> "Receipt":
    try:
        return sender.send(chunk)
    except InputError as error:
        raise InputError(f"{file}: the service refused a batch: {error}") from None


def _check_watched(client: "Client", stream: str) -> None:
    info = client.stream(stream)
    if info and not info.models:
        note(
            f"No model watches {shown(stream)}, whose channels are {listed(info.channels)}. "
            "`foreshape push` a model that has some of them."
        )


def _summary(stream: str, counts: Counter[str]) -> str:
    parts = [f"Ticks sent to {shown(stream)}: {counts['accepted']:,}."]
    if counts["ignored"]:
        parts.append(f"Ignored as late: {counts['ignored']:,}.")
    if counts["skipped"]:
        parts.append(
            f"Skipped, as a retry or another sender had filled their positions: {counts['skipped']:,}."
        )
    return " ".join([*parts, f"Alerts: {counts['alerts']:,}."])
