"""`foreshape discover`: the shapes that recur in a recording without marks."""

from pathlib import Path
from typing import Annotated

import typer

from foreshape_cli.console import note, printable, progress, with_flags
from foreshape_cli.options.reading import ReadOptions, read_marked, reading
from foreshape_cli.options.training import (
    HoldFlag,
    OutputFlag,
    PeriodFlag,
    RateOfFlag,
    SampleFlag,
    SeedFlag,
    blaming,
    given_settings,
    note_channels,
    parse_period,
)
from foreshape_cli.output import ReportFlag, check_outputs, save_report


@reading
def discover(
    options: ReadOptions,
    file: Annotated[list[str], typer.Argument(metavar="FILE...", help="Recordings, or a folder of them.")],
    output: OutputFlag = None,
    labels_out: Annotated[
        Path | None,
        typer.Option(metavar="CSV", help="Write the occurrences as marks, to correct for `learn`."),
    ] = None,
    length: Annotated[
        int | None, typer.Option(metavar="N", help="Look only for shapes of about so many ticks.")
    ] = None,
    patterns: Annotated[int, typer.Option(metavar="N", help="Report so many at most.")] = 8,
    rate_of: RateOfFlag = None,
    period: PeriodFlag = None,
    hold: HoldFlag = None,
    keep_sample: SampleFlag = True,
    seed: SeedFlag = 0,
    report: ReportFlag = None,
    as_json: Annotated[bool, typer.Option("--json", help="Write the patterns as JSON.")] = False,
) -> None:
    """Find the shapes that recur in a recording, with no marks and no length given."""
    given = locals() | {"period": parse_period(period), "hold": parse_period(hold, "--hold")}
    from foreshape.files.folders import recordings_in
    from foreshape.trainers import discovery

    settings = discovery.Settings.of(**given_settings(discovery.Settings.model_fields, given))
    paths = recordings_in(file, note)
    check_outputs([output, labels_out, report], paths)
    recording, _ = read_marked(paths, (), options)
    note_channels(recording.channels, options.columns)
    settings = settings.model_copy(update={"columns": options.columns and recording.channels})
    with blaming(file[0]), progress() as show:
        result = discovery.train(recording, settings, show)
    if result.model and output:
        result.model.save(output)
    if labels_out:
        result.save_labels(labels_out)
    print(result.to_json() if as_json else "\n".join(printable(with_flags(own)) for own in result.summary()))
    if result.model:
        note(f"Wrote {output}." if output else "No model was written: give -o MODEL.")
    elif output:
        note(f"No model was written{f', and {output} is as it was' if output.exists() else ''}.")
    if labels_out:
        note(f"Wrote {labels_out}.")
    if report:
        from foreshape.reports.discovery import discovery_report

        save_report(discovery_report(result, Path(file[0]).name), report)
