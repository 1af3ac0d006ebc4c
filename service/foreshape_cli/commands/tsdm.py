"""`foreshape tsdm`: find the balls in phase space that precede an event."""

import re
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any, Literal

import typer

from foreshape.errors import InputError
from foreshape_cli.console import note, progress
from foreshape_cli.options.events import (
    DelayFlag,
    EventFlag,
    LagsFlag,
    QuietFlag,
    TrainFlag,
    inputs_of,
    read_inputs,
    with_inputs,
)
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
    parse_period,
    print_training,
)
from foreshape_cli.output import ReportFlag, check_outputs, print_table, save_report

if TYPE_CHECKING:
    from foreshape.recording import Recording
    from foreshape.trainers.tsdm import Study

_SEARCH, _TEST, _ALIGN = "The genetic algorithm", "Walking forward, testing and trading", "Another rate"


def _flag(text: str, panel: str | None = None, metavar: str | None = None) -> Any:
    return typer.Option(help=text, rich_help_panel=panel, metavar=metavar)


@reading
def tsdm(
    files: Annotated[list[Path], typer.Argument(metavar="FILE...", help="One recording, or many to pool.")],
    event: EventFlag,
    options: ReadOptions,
    output: OutputFlag = None,
    dims: Annotated[
        str | None, _flag("Samples of each input: 2, or 1,3,5, or 1-4. By default chosen.", None, "Q")
    ] = None,
    delay: DelayFlag = None,
    lags: LagsFlag = None,
    objective: Annotated[
        Literal["mean", "t-test", "accuracy", "precision", "strict"],
        _flag("What a cluster maximises. The last three need an event that is true or false."),
    ] = "mean",
    beta: Annotated[
        float | None, _flag("The share of rows that a cluster should hold; 0.05 for mean.", None, "SHARE")
    ] = None,
    low: Annotated[bool, typer.Option("--low", help="Seek low events instead of high ones.")] = False,
    clusters: Annotated[
        int | None, _flag("The most clusters; by default 1, or 8 with several --dims.", None, "N")
    ] = None,
    union: Annotated[
        bool, typer.Option("--union", help="Search each of --dims on all rows, and join the clusters.")
    ] = False,
    metric: Annotated[float, _flag("The p of the l_p distance: 0.5 to 64, or inf.", None, "P")] = 2.0,
    radius: Annotated[
        Literal["smallest", "largest", "moderate"], _flag("Fewer false alarms, fewer misses, or between.")
    ] = "moderate",
    filters: FilterFlag = None,
    period: PeriodFlag = None,
    train: TrainFlag = 0.7,
    quiet: QuietFlag = 0,
    seed: SeedFlag = 0,
    report: ReportFlag = None,
    as_json: SummaryJsonFlag = False,
    walk: Annotated[
        Literal["e1", "e2"] | None, _flag("Train anew after every window (e1) or every row (e2).", _TEST)
    ] = None,
    window: Annotated[int, _flag("The rows that a walk trains on, in place of --train.", _TEST, "N")] = 100,
    permutations: Annotated[
        int | None, _flag("Searches for the second verdict; 99, or fewer if they are slow.", _TEST, "N")
    ] = None,
    trade: Annotated[
        bool,
        typer.Option("--trade", help="Simulate trading the event's first column.", rich_help_panel=_TEST),
    ] = False,
    cost: Annotated[float, _flag("The share that a round trip costs.", _TEST, "SHARE")] = 0.001,
    interest: Annotated[float, _flag("The yearly rate that idle money earns.", _TEST, "SHARE")] = 0.05,
    jobs: Annotated[
        int | None, _flag("Cores to use; all by default. It changes no result.", _TEST, "N")
    ] = None,
    search: Annotated[
        Literal["guided", "paper"], _flag("The improved search, or the original.", _SEARCH)
    ] = "guided",
    selection: Annotated[
        Literal["tournament", "roulette"], _flag("How parents are chosen.", _SEARCH)
    ] = "tournament",
    population: Annotated[int, _flag("Chromosomes in a generation.", _SEARCH, "N")] = 30,
    generations: Annotated[int, _flag("The most generations.", _SEARCH, "N")] = 50,
    gene_bits: Annotated[int, _flag("Bits for each coordinate.", _SEARCH, "N")] = 8,
    mutation: Annotated[
        float | None, _flag("The chance that a bit flips; by default one flip a child.", _SEARCH, "SHARE")
    ] = None,
    align: Annotated[
        Path | None, _flag("Add the channels of this file to FILE's rows.", _ALIGN, "OTHER")
    ] = None,
    anchors: Annotated[
        str | None, _flag("Two instants as row of FILE=row of OTHER: 187=973,5151=25764.", _ALIGN, "A=B,C=D")
    ] = None,
    spline: Annotated[
        bool, typer.Option("--spline", help="Interpolate, which reads ahead.", rich_help_panel=_ALIGN)
    ] = False,
) -> None:
    """Discover what precedes an event, and test it on held-out rows."""
    given = locals() | {"period": parse_period(period)}
    from foreshape.trainers.tsdm import Settings
    from foreshape.trainers.tsdm.studies import run_study

    settings = Settings.of(**given_settings(Settings.model_fields, given))  # refused before a long read
    check_outputs([output, report], [*files, align])
    if len({file.stem for file in files}) < len(files):
        raise InputError("two files have the same name, so their results could not be told apart; rename one")
    if align is not None and len(files) == 1:
        recordings = {str(files[0]): _aligned(files[0], align, anchors, spline, options)}
        with blaming(files[0]):
            inputs = inputs_of(recordings[str(files[0])], event, options.columns)
    elif align or anchors or spline:
        raise InputError("--align takes one FILE, and --anchors and --spline need --align")
    else:
        first, inputs = read_inputs(files[0], event, options)
        recordings = {str(files[0]): first}
        recordings |= {
            str(file): read_whole(file, replace(options, columns=first.channels)) for file in files[1:]
        }
    with progress() as show:
        found = run_study(recordings, with_inputs(settings, inputs, lags, filters), show)
    _deliver(found, output, as_json=as_json, looked_ahead=spline)
    if report is not None:
        from foreshape.reports.tsdm import tsdm_report

        save_report(tsdm_report(found), report)


def _aligned(file: Path, other: Path, anchors: str | None, spline: bool, options: ReadOptions) -> "Recording":
    from foreshape.trainers.tsdm import align

    pairs = None
    if anchors is not None:
        if not (rows := re.fullmatch(",".join([r"(\d{1,18})=(\d{1,18})"] * 2), anchors.replace(" ", ""))):
            raise InputError("--anchors: write two pairs of rows, as in 187=973,5151=25764")
        pairs = (int(rows[1]), int(rows[2])), (int(rows[3]), int(rows[4]))
    main, second = (read_whole(path, replace(options, columns=())) for path in (file, other))
    with blaming(f"{file} and {other}"):
        return align(main, second, pairs, spline=spline)


def _deliver(found: "Study", output: Path | None, *, as_json: bool, looked_ahead: bool) -> None:
    from foreshape.trainers.tsdm.summary import file_table, to_model, training_record

    training = training_record(found)
    if looked_ahead:
        warning = "Warning: --spline reads later samples, so these figures may be better than live ones."
        training = training.model_copy(update={"summary": [*training.summary, warning]})
    if len(found.walks) == 1:
        deliver(to_model(found, next(iter(found.walks)), training), output, as_json=as_json)
        return
    if not as_json:
        print_table(file_table(found))
    print_training(training, as_json=as_json)
    if output is not None:
        try:
            output.mkdir(exist_ok=True)
        except OSError as error:
            raise InputError(
                f"{output}: with many files, -o is a folder for their models: {error.strerror}"
            ) from None
        for name in found.walks:
            to_model(found, name, training).save(output / f"{Path(name).stem}.json")
        note(f"Wrote {len(found.walks)} models in {output}.")
