"""`foreshape learn`: patterns from marked occurrences."""

from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any, Literal

import typer

from foreshape.errors import InputError
from foreshape_cli.console import note, progress
from foreshape_cli.options.reading import LabelsFlag, ReadOptions, read_marked, reading
from foreshape_cli.options.training import (
    FALSE_WARNING_COST,
    FilterFlag,
    JobsFlag,
    OutputFlag,
    PeriodFlag,
    SampleFlag,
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

if TYPE_CHECKING:
    from foreshape.recording import Recording
    from foreshape.trainers.supervised.sample import Sample


def _chosen(metavar: str | None, text: str) -> Any:
    return typer.Option(metavar=metavar, help=text, rich_help_panel="Chosen from the data unless given")


def _examples(path: Path, options: ReadOptions) -> list[tuple[str, "Recording"]]:
    from foreshape.files.examples import read_example_folder, read_examples
    from foreshape.recording import as_recording

    if path.is_dir():
        return read_example_folder(path, options, note=note)
    return [(label, as_recording(values)) for label, values in read_examples(path, options, note=note)]


def _judged(files: list[str]) -> "Sample":
    from foreshape.feedback import load_feedback
    from foreshape.trainers.supervised.excerpts import sample_from

    feedback = [own for file in files for own in load_feedback(file)]
    with blaming(files[0]):
        sample, notes = sample_from(feedback)
    for sentence in notes:
        note(sentence)
    return sample


@reading
def learn(
    options: ReadOptions,
    file: Annotated[
        list[str] | None,
        typer.Argument(metavar="FILE...", help="Recordings, a folder of them, or marks.json."),
    ] = None,
    labels: LabelsFlag = None,
    examples: Annotated[
        list[Path] | None,
        typer.Option(metavar="FILE", help="Cut examples instead: a row each, or a folder with a file each."),
    ] = None,
    rejected: Annotated[
        list[Path] | None,
        typer.Option(metavar="FILE", help="start,end of look-alikes that are no occurrences. Repeatable."),
    ] = None,
    output: OutputFlag = None,
    favour: Annotated[
        Literal["precision", "balance", "recall"], typer.Option(help="Fewer false alarms, or fewer misses.")
    ] = "balance",
    warn: Annotated[
        str, typer.Option(metavar="WHEN", help="early, auto, safe, never, or a share such as 0.4.")
    ] = "auto",
    false_warning_cost: Annotated[float | None, typer.Option(metavar="X", help=FALSE_WARNING_COST)] = None,
    check: Annotated[
        bool, typer.Option(help="Confirm with a learned check; without, corridors decide alone.")
    ] = True,
    rotate: Annotated[
        bool, typer.Option("--rotate", help="Turn the sets to the channels' principal axes.")
    ] = False,
    filters: FilterFlag = None,
    rate_of: Annotated[
        list[str] | None,
        typer.Option(metavar="NAME", help="A counter, of which to learn the rate. Repeatable."),
    ] = None,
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
    hold: Annotated[
        str | None, _chosen("TIME", "How long a value holds until the next; 0 for not at all.")
    ] = None,
    hole: Annotated[str | None, _chosen("TIME", "A longer pause ends what is forming; 0 for none.")] = None,
    keep_sample: SampleFlag = True,
    seed: SeedFlag = 0,
    jobs: JobsFlag = None,
    report: ReportFlag = None,
    as_json: SummaryJsonFlag = False,
) -> None:
    """Learn one pattern per label from marked occurrences, and say what to expect."""
    given = locals() | {
        "period": parse_period(period),
        "hold": parse_period(hold, "--hold"),
        "hole": parse_period(hole, "--hole"),
        "gain": parse_numbers("--gain", gain),
        "tempos": parse_numbers("--tempos", tempos),
    }
    from foreshape.feedback import is_feedback
    from foreshape.files import read_labels
    from foreshape.files.folders import labels_in, recordings_in
    from foreshape.trainers import supervised
    from foreshape.trainers.supervised.cut_examples import planted
    from foreshape.trainers.supervised.sample import Sample, together
    from foreshape.trainers.supervised.training_set import ANY

    judged = [own for own in file or () if is_feedback(own)]
    file = [own for own in file or () if own not in judged]
    labelled = bool(file) == bool(labels or options.label_columns)
    if not labelled or bool(file or judged) == bool(examples) or (rejected and not file):
        raise InputError(
            "give a recording and --labels LABELS or --label-column NAME, a file of marks from the service, "
            "or only --examples FILE"
        )
    settings = supervised.Settings.of(**given_settings(supervised.Settings.model_fields, given))
    others, cut = [*(labels or ()), *(rejected or ())], None
    paths = recordings_in(file, note, but=others) if file else []
    check_outputs(
        [output, report], [*paths, *judged, *(labels_in(others) if others else ()), *(examples or ())]
    )
    parts = [_judged(judged)] if judged else []
    if examples:
        cut = [own for path in examples for own in _examples(path, options)]
        with blaming(examples[0]):
            recording, marks = planted(cut, seed)
        parts = [Sample(recording, supervised.Marked(marks, context=False))]
    elif file:
        recording, marks = read_marked(paths, labels or (), options)
        spans = read_labels(rejected, recording, options, note=note) if rejected else []
        if judged:
            with blaming(judged[0]):
                channels = parts[0].recording.channels
                recording = replace(recording.fit(channels), channels=channels)
        else:
            note_channels(recording.channels, options.columns)
        parts.insert(0, Sample(recording, supervised.Marked(marks, [(*own[:2], ANY) for own in spans])))
    recording, marked = together(parts) if len(parts) > 1 else parts[0]
    if judged and not file:
        recording = recording.select(options.columns or recording.channels)
    source, marks = Path((file or judged or examples or [""])[0]), list(marked.labels)
    with blaming(", ".join(map(str, (labels or examples or [source])[:4]))), progress() as show:
        named = {
            "columns": recording.channels if options.columns or judged else None,
            "filters": parse_filters(filters, recording.channels),
        }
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
                examples=[(label, own.values) for label, own in cut or ()],
                source=source.name,
                progress=show,
            )
        save_report(page, report)
