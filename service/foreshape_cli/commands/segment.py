"""`foreshape segment`: cut a series into chart patterns."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any, Literal

import typer

from foreshape.errors import InputError
from foreshape_cli.console import note, printable, progress
from foreshape_cli.options.reading import ReadOptions, read_whole, reading
from foreshape_cli.options.repeats import once_each
from foreshape_cli.options.training import FALSE_WARNING_COST, OutputFlag, SeedFlag, blaming, given_settings
from foreshape_cli.output import ReportFlag, check_format, check_outputs, print_table, save_report, write_csv

if TYPE_CHECKING:
    from foreshape.trainers.segmentation import Segmentation, Template


def _fitness(text: str, metavar: str | None = "X") -> Any:
    return typer.Option(help=text, metavar=metavar, rich_help_panel="Templates and fitness")


def _evolution(text: str, metavar: str) -> Any:
    return typer.Option(help=text, metavar=metavar, rich_help_panel="Evolution")


@reading
def segment(
    file: Annotated[Path, typer.Argument(metavar="FILE", help="A recording.")],
    options: ReadOptions,
    length: Annotated[
        int,
        typer.Option(
            metavar="N", help="The desired rows in a segment. Each has a third to three times that."
        ),
    ],
    search: Annotated[
        Literal["exact", "evolve"] | None,
        typer.Option(help="By default exact, unless the series is too long for it or evolution is tuned."),
    ] = None,
    output: OutputFlag = None,
    alert_rate: Annotated[
        float,
        typer.Option(
            metavar="X", help="The occurrences that the model reports on a random walk, per --length rows."
        ),
    ] = 0.1,
    false_warning_cost: Annotated[float, typer.Option(metavar="X", help=FALSE_WARNING_COST)] = 0.5,
    report: ReportFlag = None,
    as_json: Annotated[bool, typer.Option("--json", help="Write the result as JSON.")] = False,
    as_csv: Annotated[bool, typer.Option("--csv", help="Write the segments as CSV.")] = False,
    template: Annotated[
        list[str] | None,
        _fitness("A built-in template to use, in place of all 22. Repeatable.", "NAME"),
    ] = None,
    template_file: Annotated[
        Path | None, _fitness("Your own templates, beside any --template.", "FILE")
    ] = None,
    weight: Annotated[
        list[str] | None, _fitness("Below 1 favours a template. Repeatable.", "NAME=FACTOR")
    ] = None,
    balance: Annotated[
        bool, _fitness("Weight templates so that none is favoured by its shape.", None)
    ] = True,
    amplitude_weight: Annotated[float, _fitness("The share of height, against time, in a distance.")] = 0.4,
    length_control: Annotated[float, _fitness("How hard to hold to --length; 0 for not at all.")] = 0.3,
    fluctuation: Annotated[
        float, _fitness("The least desired swing: 0.1 is 10% of the price; 0 for any.")
    ] = 0.0,
    amplitude_control: Annotated[float, _fitness("How sharply --fluctuation applies.")] = 4.0,
    max_distance: Annotated[
        float | None, _fitness("A segment further from every template is a poor fit. By default, chance's.")
    ] = None,
    leftover_weight: Annotated[
        float, _fitness("The cost of a bend that a template lacks; 0 for none.")
    ] = 0.5,
    distance_cap: Annotated[float, _fitness("The most that a distance counts for; 0 for no cap.")] = 0.15,
    population: Annotated[int, _evolution("Ways to cut in each generation.", "N")] = 50,
    generations: Annotated[int, _evolution("The most generations.", "N")] = 1000,
    target_fitness: Annotated[float, _evolution("Stop once the fitness is below this.", "X")] = 0.0,
    crossover: Annotated[float, _evolution("The share bred by crossover; the rest mutate.", "SHARE")] = 0.4,
    add_rate: Annotated[
        float, _evolution("The chance that a mutation adds a cut, not drops one.", "SHARE")
    ] = 0.5,
    seed: SeedFlag = 0,
) -> None:
    """Find chart patterns in a history, and make a model that warns as they form."""
    given = locals() | {"weights": once_each("--weight", map(_weight, weight or []))}
    from foreshape.trainers import segmentation
    from foreshape.trainers.segmentation import training

    settings = segmentation.Settings.of(**given_settings(segmentation.Settings.model_fields, given))
    check_format(as_json=as_json, as_csv=as_csv)
    check_outputs([output, report], [file, template_file])
    own = segmentation.read_templates(template_file) if template_file else []
    templates: list[str | Template] = [*(template or []), *own]
    recording = read_whole(file, options)
    with progress() as show:
        with blaming(file):
            found = training.search(
                recording, settings.model_copy(update={"templates": templates or None}), show
            )
        model = found.to_model(alert_rate=alert_rate, progress=show) if output else None
    if found.search == "evolve" and not (search or found.settings.tunes_evolution):
        note("The series is too long for the exact search. Shorter parts of it would be cut far better.")
    if output and model and model.training:
        model.save(output)
        note("\n".join([*model.training.summary[1:], f"Wrote {output}."]))
    if report:
        from foreshape.reports.segmentation import segmentation_report

        save_report(segmentation_report(found, file.name, model), report)
    if as_json:
        print(found.to_json())
    elif as_csv:
        note(found.summary)
        _print_csv(found)
    else:
        _print_text(found)


def _weight(text: str) -> tuple[str, float]:
    name, _, factor = text.rpartition("=")
    try:
        return name, float(factor)
    except ValueError:
        raise InputError(f"--weight {text}: write NAME=FACTOR, such as double-top=0.5") from None


def _print_csv(found: "Segmentation") -> None:
    rows = [
        segment.model_dump(mode="json") | {"points": " ".join(str(point.row) for point in segment.points)}
        for segment in found.segments
    ]
    write_csv([list(rows[0]), *(list(row.values()) for row in rows)])


def _print_text(found: "Segmentation") -> None:
    from foreshape.trainers.segmentation.segments import HINDSIGHT, next_moves_table, segment_table

    print(printable(found.summary), end="\n\n")
    print_table(segment_table(found.segments))
    if found.next_moves:
        print("\nHow the next segment opened.", HINDSIGHT, end="\n\n")
        print_table(next_moves_table(found.next_moves))
