"""`foreshape learn`: patterns from marked occurrences."""

from pathlib import Path
from typing import Annotated, Any, Literal

import typer

from foreshape.errors import InputError
from foreshape_cli.console import note, progress
from foreshape_cli.options.reading import ReadOptions, read_whole, reading
from foreshape_cli.options.training import (
    FilterFlag,
    OutputFlag,
    PeriodFlag,
    SeedFlag,
    SummaryJsonFlag,
    blaming,
    deliver,
    given_settings,
    note_channels,
    parse_filters,
    parse_numbers,
    parse_period,
)
from foreshape_cli.output import ReportFlag, check_outputs, save_report


def _chosen(metavar: str | None, text: str) -> Any:
    return typer.Option(metavar=metavar, help=text, rich_help_panel="Chosen from the data unless given")


@reading
def learn(
    options: ReadOptions,
    file: Annotated[Path | None, typer.Argument(metavar="FILE", help="A recording.")] = None,
    labels: Annotated[
        Path | None, typer.Option(metavar="FILE", help="The occurrences: start,end,label as rows or times.")
    ] = None,
    examples: Annotated[
        Path | None, typer.Option(metavar="FILE", help="Cut examples instead: one per row, label first.")
    ] = None,
    rejected: Annotated[
        Path | None, typer.Option(metavar="FILE", help="start,end of look-alikes that are no occurrences.")
    ] = None,
    output: OutputFlag = None,
    favour: Annotated[
        Literal["precision", "balance", "recall"], typer.Option(help="Fewer false alarms, or fewer misses.")
    ] = "balance",
    warn: Annotated[
        str, typer.Option(metavar="WHEN", help="early, auto, safe, never, or a share such as 0.4.")
    ] = "auto",
    check: Annotated[
        bool, typer.Option(help="Confirm with a learned check; without, corridors decide alone.")
    ] = True,
    rotate: Annotated[
        bool, typer.Option("--rotate", help="Turn the sets to the channels' principal axes.")
    ] = False,
    filters: FilterFlag = None,
    period: PeriodFlag = None,
    train: Annotated[
        float | None,
        typer.Option(metavar="N", help="Learn only from the first N rows, or that share; test on the rest."),
    ] = None,
    automaton: Annotated[
        Literal["auto", "rigid", "elastic"], _chosen(None, "Corridors, or phases that may stretch.")
    ] = "auto",
    fit: Annotated[
        Literal["absolute", "level", "level-gain"] | None, _chosen(None, "What is free to vary.")
    ] = None,
    gain: Annotated[str | None, _chosen("LOW,HIGH", "Bounds on the gain.")] = None,
    tempos: Annotated[
        str | None, _chosen("A,B,...", "Lengths to look for, as factors on the usual one.")
    ] = None,
    corridors: Annotated[int | None, _chosen("N", "Corridors per label, at most.")] = None,
    step: Annotated[int | None, _chosen("N", "Samples averaged into one stage.")] = None,
    threshold: Annotated[float | None, _chosen("MU", "The membership that a corridor must reach.")] = None,
    max_gap: Annotated[int | None, _chosen("N", "Missing samples in a row that are bridged.")] = None,
    seed: SeedFlag = 0,
    report: ReportFlag = None,
    as_json: SummaryJsonFlag = False,
) -> None:
    """Learn one pattern per label from marked occurrences, and say what to expect."""
    given = locals() | {
        "period": parse_period(period),
        "gain": parse_numbers("--gain", gain),
        "tempos": parse_numbers("--tempos", tempos),
    }
    from foreshape.files import read_examples, read_labels
    from foreshape.trainers import supervised
    from foreshape.trainers.supervised.cut_examples import planted

    if not (file is None) == (labels is None) == (examples is not None) or (examples and rejected):
        raise InputError("give a recording and --labels LABELS, or only --examples FILE")
    check_outputs([output, report], [file, labels, examples, rejected])
    settings = supervised.Settings.of(**given_settings(supervised.Settings.model_fields, given))
    cut = None
    if file is None or labels is None:
        cut = read_examples(str(examples), options, note=note)
        with blaming(examples):
            recording, marks = planted(cut, seed)
    else:
        recording = read_whole(file, options)
        note_channels(recording.channels, options.columns)
        marks = read_labels(labels, recording, options, note=note)
    refused = read_labels(rejected, recording, options, note=note) if rejected else []
    source = Path(str(file or examples))
    with blaming(labels or examples), progress() as show:
        named = {
            "columns": options.columns and recording.channels,
            "filters": parse_filters(filters, recording.channels),
        }
        marked = supervised.Marked(marks, refused, context=cut is None)
        model = supervised.train(recording, settings.model_copy(update=named), show, marked=marked).model
    deliver(model, output, as_json=as_json)
    if report is not None:
        from foreshape.loading import named_after
        from foreshape.reports.learning import learning_report

        with progress() as show:
            shown_from = (None, None) if cut else (recording, marks)
            page = learning_report(
                named_after(model, output or source),
                *shown_from,
                examples=cut,
                source=source.name,
                progress=show,
            )
        save_report(page, report)
