"""Results: alerts as text, JSON lines or CSV, tables, and the files that a command writes."""

import csv
import os
import sys
from collections.abc import Callable, Iterable, Sequence
from datetime import UTC, datetime
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from foreshape.errors import InputError
from foreshape.formatting import formatted
from foreshape.spreadsheets import inert
from foreshape_cli.console import note, printable, with_flags

if TYPE_CHECKING:
    from pydantic import BaseModel

    from foreshape.alerts import Alert
    from foreshape.reports.page import Report
    from foreshape_service.wire.occurrences import Occurrence

JsonFlag = Annotated[bool, typer.Option("--json", help="Write one alert per line, as JSON.")]
ObjectFlag = Annotated[bool, typer.Option("--json", help="Write JSON.")]
CsvFlag = Annotated[bool, typer.Option("--csv", help="Write the alerts as CSV.")]
ReportFlag = Annotated[Path | None, typer.Option("--report", metavar="OUT.html", help="Write a report.")]


def check_outputs(outputs: Iterable[Path | None], inputs: Iterable[Path | str | None]) -> None:
    """Refuse, before the long work, a file that has no folder or would replace another of the command's."""
    taken = {os.path.realpath(path): "an input" for path in inputs if path}
    for path in filter(None, outputs):
        place = os.path.realpath(path)
        if not os.path.isdir(path.parent):  # noqa: PTH112 - Path.is_dir raises where it may not look
            raise InputError(f"{path}: cannot write there: there is no folder {path.parent}")
        if place in taken and not place.startswith("/dev/"):
            raise InputError(f"{path} is {taken[place]}, and would be overwritten; choose another name")
        taken[place] = "another output"


def save_report(page: "Report", path: Path) -> None:
    page.reword(with_flags)
    page.save(path)
    note(f"Wrote {path}.")


def check_format(*, as_json: bool, as_csv: bool) -> None:
    if as_json and as_csv:
        raise InputError("choose --json or --csv, not both")


def alert_printer(
    *, as_json: bool, as_csv: bool, streams: bool = False, models: bool = False
) -> Callable[["Alert"], None]:
    """A function that prints one alert at once. Text names the `streams` and `models` if asked."""
    from foreshape.alerts import COLUMNS

    check_format(as_json=as_json, as_csv=as_csv)
    if as_json:
        return print_json
    if as_csv:
        write_csv([COLUMNS])
        return lambda alert: write_csv(
            [list(map(alert.model_dump(mode="json", include={*COLUMNS}).get, COLUMNS))]
        )
    return lambda alert: print(printable(_sentence(alert, streams, models)), flush=True)


def write_csv(rows: Iterable[Sequence[object]]) -> None:
    """Print rows as CSV in which no text can become a spreadsheet's formula."""
    csv.writer(sys.stdout, lineterminator="\n").writerows(map(_inert, row) for row in rows)
    sys.stdout.flush()


def print_table(rows: Sequence[Sequence[str]], left: int = 1) -> None:
    """Print rows in aligned columns: the first `left` of them to the left, the others to the right."""
    cells = [[printable(cell) for cell in row] for row in rows]
    widths = [max(map(len, column)) for column in zip(*cells, strict=True)]
    for row in cells:
        aligned = *map(str.ljust, row[:left], widths), *map(str.rjust, row[left:], widths[left:])
        print("  ".join(aligned).rstrip())


def print_json(value: "BaseModel") -> None:
    """On one line. JSON leaves DEL and the C1 controls as they are, and a terminal would obey them."""
    print(value.model_dump_json(ensure_ascii=True), flush=True)


def print_occurrences(occurrences: Sequence["Occurrence"]) -> None:
    rows = [
        (
            *(own.id, clock_time(own.start_time or own.time or own.received), own.stream, own.label),
            *(own.status + " (shadow)" * own.shadow, f"{own.start}..{own.end}", formatted(own.degree, ".2f")),
            *(own.verdict or "", own.note or ""),
        )
        for own in occurrences
    ]
    header = ("id", "time (UTC)", "stream", "pattern", "status", "ticks", "degree", "verdict", "note")
    print_table([header, *rows], len(header))


def clock_time(time: datetime) -> str:
    return f"{time.astimezone(UTC):%F %T}"


def _inert(cell: object) -> object:
    return inert(printable(cell)) if isinstance(cell, str) else cell


def _sentence(alert: "Alert", streams: bool, models: bool) -> str:
    parts = [alert.time.isoformat().replace("+00:00", "Z")] if alert.time else []
    parts += [alert.stream] * streams + [alert.model] * models
    parts += [f"tick {alert.index}", f"{alert.status:7}", alert.pattern, f"{alert.start}..{alert.end}"]
    parts.append(f"degree {alert.degree:.2f}")
    if alert.status == "forming":
        parts.append(f"{alert.progress:.0%} seen")
    if alert.probability is not None:
        parts.append(f"{alert.probability:.0%} to match, ending {alert.end_low}..{alert.end_high}")
    if alert.reason:
        parts.append(f"({alert.reason})")
    parts += (f"({flag})" for flag in ("backfill", "muted", "shadow") if getattr(alert, flag))
    if alert.expect:
        parts.append(f"expect {alert.expect.event}")
    return "  ".join(parts)
