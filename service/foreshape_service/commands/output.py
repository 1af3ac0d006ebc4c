"""Results on standard output: alerts as text, JSON lines or CSV, and tables."""

import csv
import sys
from collections.abc import Callable, Iterable, Sequence
from typing import TYPE_CHECKING, Annotated

import typer

from foreshape.errors import InputError
from foreshape_service.commands.console import printable

if TYPE_CHECKING:
    from foreshape.alerts import Alert

JsonFlag = Annotated[bool, typer.Option("--json", help="Write one alert per line, as JSON.")]
CsvFlag = Annotated[bool, typer.Option("--csv", help="Write the alerts as CSV.")]

_FIELDS = (
    *("id", "stream", "model", "version", "pattern", "status"),
    *("index", "start", "end", "time", "progress", "degree", "reason"),
)


def alert_printer(*, as_json: bool, as_csv: bool, streams: bool = False) -> Callable[["Alert"], None]:
    """A function that prints one alert at once. With `streams`, text names each alert's stream."""
    if as_json and as_csv:
        raise InputError("choose --json or --csv, not both")
    if as_json:
        return _print_json
    if as_csv:
        write_csv([_FIELDS])
        return lambda alert: write_csv(
            [list(map(alert.model_dump(mode="json", include={*_FIELDS}).get, _FIELDS))]
        )
    return lambda alert: print(printable(_sentence(alert, streams)), flush=True)


def write_csv(rows: Iterable[Sequence[object]]) -> None:
    """Print rows as CSV in which no text can become a spreadsheet's formula."""
    csv.writer(sys.stdout, lineterminator="\n").writerows(map(_inert, row) for row in rows)
    sys.stdout.flush()


def print_table(rows: Sequence[Sequence[str]]) -> None:
    """Print rows in aligned columns: the first to the left, the others to the right."""
    cells = [[printable(cell) for cell in row] for row in rows]
    widths = [max(map(len, column)) for column in zip(*cells, strict=True)]
    for first, *rest in cells:
        print(first.ljust(widths[0]), *map(str.rjust, rest, widths[1:]), sep="  ")


def _inert(cell: object) -> object:
    if not isinstance(cell, str):
        return cell
    text = printable(cell)
    return f"'{text}" if text.lstrip().startswith(("=", "+", "-", "@")) else text


def _print_json(alert: "Alert") -> None:
    # JSON leaves DEL and the C1 controls as they are, and a terminal would obey them.
    print(alert.model_dump_json(ensure_ascii=True), flush=True)


def _sentence(alert: "Alert", streams: bool) -> str:
    parts = [alert.time.isoformat().replace("+00:00", "Z")] if alert.time else []
    parts += [alert.stream] if streams else []
    parts += [f"tick {alert.index}", f"{alert.status:7}", alert.pattern, f"{alert.start}..{alert.end}"]
    parts.append(f"degree {alert.degree:.2f}")
    if alert.status == "forming":
        parts.append(f"{alert.progress:.0%} seen")
    if alert.reason:
        parts.append(f"({alert.reason})")
    if alert.expect:
        parts.append(f"expect {alert.expect.event}")
    return "  ".join(parts)
