"""`foreshape improve`: learn a model's next version from verdicts, in a service or on files."""

import json
import shlex
from pathlib import Path
from typing import Annotated, Any

import typer

import foreshape
from foreshape.errors import InputError
from foreshape.formatting import formatted
from foreshape_cli.console import note, noting_compilation, printable, progress, with_flags
from foreshape_cli.options.connection import Token, Url, Wait, connected
from foreshape_cli.options.training import JobsFlag
from foreshape_cli.output import ObjectFlag, check_outputs, print_table

_COUNTS = ("found", "missed", "false", "rejected")


def improve(
    model: Annotated[
        str, typer.Argument(metavar="MODEL", help="Its name in the service; with --marks, its file.")
    ],
    marks: Annotated[
        Path | None,
        typer.Option(metavar="MARKS.json", help="Work on files, with what `foreshape marks` wrote."),
    ] = None,
    output: Annotated[
        Path | None, typer.Option("--output", "-o", metavar="MODEL", help="Write the new version's file.")
    ] = None,
    shadow: Annotated[bool, typer.Option("--shadow", help="Then run it in shadow.")] = False,
    jobs: JobsFlag = None,
    as_json: ObjectFlag = False,
    url: Url = None,
    token: Token = None,
    wait: Wait = None,
) -> None:
    """Learn a new version from a model's own examples and all its verdicts. It does not go live."""
    check_outputs([output], [marks, marks and model])
    if marks:
        if shadow:
            raise InputError("--shadow is for a model in a service; leave out --marks")
        old = foreshape.load(model)
        with noting_compilation(), progress() as report:
            found = foreshape.improve(old, marks, jobs=jobs, progress=report)
        _print(found, found.model.version, as_json)
        _save(found.model, output)
        return
    if jobs:
        raise InputError("--jobs is for work on files, with --marks; a service learns on one core")
    with connected(url, token, wait) as client:
        with progress() as report:
            job = client.improve(model, progress=report)
        if job.version is None:
            raise InputError(job.detail)
        _print(job, job.version, as_json)
        if output:
            _save(client.model(model, version=job.version), output)
        if any(own.version == job.version and own.state == "live" for own in client.versions(model)):
            note("That is the live version: nothing has changed.")
            return
        if shadow:
            client.set_state(model, job.version, "shadow")
        command = f"foreshape versions {shlex.quote(model)} --live {job.version}"
        note(f"Version {job.version} {'runs in shadow' if shadow else 'is stored'}. To go live: {command}")


def _print(result: Any, version: str, as_json: bool) -> None:
    """Of a job, or of the library's result."""
    tallies = {
        name: own and {field: getattr(own, field) for field in (*_COUNTS, "f1")}
        for name, own in (("before", result.before), ("after", result.after))
    }
    if as_json:
        print(json.dumps({"version": version, **tallies, "summary": result.summary}))
        return
    print(*(printable(with_flags(sentence)) for sentence in result.summary), sep="\n")
    if all(tallies.values()):
        rows = [
            (name, *(str(own[n]) for n in _COUNTS), formatted(own["f1"], ".2f"))
            for name, own in tallies.items()
        ]
        print_table([("held out", *_COUNTS, "F1"), *rows])


def _save(model: "foreshape.Model", output: Path | None) -> None:
    if output:
        model.save(output)
        note(f"Wrote {output}.")
