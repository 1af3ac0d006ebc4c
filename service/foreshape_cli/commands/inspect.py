"""`foreshape inspect`: how a table was read, or what a model holds."""

import json
import re
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from foreshape.formatting import counted, formatted
from foreshape_cli.console import flag_of, printable, progress, with_flags
from foreshape_cli.options.reading import ReadOptions, reading
from foreshape_cli.output import print_table

if TYPE_CHECKING:
    from foreshape import Model
    from foreshape.files.description import Description

_FORESTS = {"membership", "matched", "forming"}


@reading
def inspect(
    file: Annotated[str, typer.Argument(metavar="FILE", help="A recording, a model, or - for a pipe.")],
    options: ReadOptions,
    as_json: Annotated[bool, typer.Option("--json", help="Write one JSON object.")] = False,
) -> None:
    """Show how a file is read, and the flag for each guess. Describes a model too."""
    if _is_model(file):
        from foreshape.loading import load_named

        model = load_named(file)
        print(json.dumps(_outline(model))) if as_json else _print_model(model)
        return
    from foreshape.files.description import describe

    with progress() as report:
        found = describe(file, options, report)
    decisions = {flag_of(keyword): value for keyword, value in found.decisions.items()}
    description = replace(found, decisions=decisions, notes=[*map(with_flags, found.notes)])
    print(json.dumps(description.to_json())) if as_json else _print_description(description)


def _is_model(file: str) -> bool:
    """A JSON object with a model's keys. A broken model must get a model's message."""
    try:
        if not Path(file).is_file():
            return False
        with Path(file).open("rb") as stream:
            start = stream.read(1 << 16).removeprefix(b"\xef\xbb\xbf").lstrip()
    except OSError:
        return False
    return start.startswith(b"{") and bool(
        re.search(rb'"(patterns|corridors|checks)"\s*:\s*\[|\A\{\s*"format"', start)
    )


def _print_description(table: "Description") -> None:
    print(f"{counted(table.rows, 'row')} of {table.format}" + ("" if table.first_time else ", without times"))
    if table.first_time:
        step = "" if table.step_seconds is None else f", usually {formatted(table.step_seconds, 'g')} s apart"
        print(f"From {table.first_time} to {table.last_time}{step}")
    print()
    columns = [
        ["-" if value is None else f"{value:.10g}" for value in row] for row in table.statistics.values()
    ]
    print_table([["column", *table.statistics], *zip(table.columns, *columns, strict=True)])
    print("\nDecided (each flag overrides it):")
    for flag, value in table.decisions.items():
        print(f"  {flag:14} {printable(value)}")
    if table.notes:
        print("\nNotes:", *map(printable, table.notes), sep="\n  ")


def _outline(model: "Model") -> dict[str, object]:
    """The model without its many numbers."""
    patterns = [
        pattern.model_dump(mode="json", exclude_none=True, exclude={"elastic": _FORESTS})
        | {"corridors": len(pattern.corridors), "span": pattern.span}
        for pattern in model.patterns
    ]
    outline = model.model_dump(mode="json", exclude={"patterns", "checks"})
    return outline | {"version": model.version, "patterns": patterns, "checks": len(model.checks)}


def _print_model(model: "Model") -> None:
    from foreshape.recognition.lanes import length_range

    filters = [one.kind for one in model.filters] or ["none"] * len(model.channels)
    channels = (
        name if kind == "none" else f"{name} ({kind})"
        for name, kind in zip(model.channels, filters, strict=True)
    )
    lines = [
        f"Model {model.name}, version {model.version}",
        f"Channels: {', '.join(channels)}",
        f"Period: {model.period:g} s" if model.period else "Period: none, so each tick is a sample",
        f"A value holds for: {model.hold:g} s"
        if model.hold
        else f"Missing samples that are bridged: {model.max_gap}",
        *([f"Usual spacing: {model.spacing:g} s; a hole is over {model.hole:g} s"] if model.spacing else []),
        f"Learned checks: {len(model.checks) or 'none'}",
    ]
    print(*map(printable, lines), "", sep="\n")
    rows = [["pattern", "corridors", "samples", "tempos", "fit", "window"]]
    for pattern in model.patterns:
        samples = "-".join(map(str, sorted(set(length_range(pattern)))))
        window = "event" if pattern.expect else pattern.window.kind
        rows.append(
            [
                pattern.name,
                str(len(pattern.corridors)),
                samples,
                "elastic" if pattern.elastic else str(len(pattern.tempos)),
                pattern.fit,
                window,
            ]
        )
    print_table(rows)
    for pattern in model.patterns:
        if pattern.expect:
            print(printable(f"{pattern.name} predicts {pattern.expect.event}"))
    if model.training:
        print(
            f"\nTrained by {printable(model.training.trainer)}:",
            *(printable(with_flags(sentence)) for sentence in model.training.summary),
            sep="\n  ",
        )
