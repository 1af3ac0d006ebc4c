"""`foreshape demo`"""

import signal
from contextlib import suppress
from pathlib import Path
from typing import Annotated

import typer

from foreshape_cli.commands.serve import interrupt_once
from foreshape_cli.console import note, printable
from foreshape_cli.output import alert_printer


def demo(
    port: Annotated[
        int,
        typer.Option(
            metavar="N", min=0, max=65535, help="The dashboard's port. If it is in use, a free one is taken."
        ),
    ] = 8000,
    seconds: Annotated[
        float | None,
        typer.Option(
            metavar="N",
            min=0,
            help="End this long after every model has raised an alert.",
            show_default="until Ctrl-C",
        ),
    ] = None,
    papers: Annotated[
        bool, typer.Option("--papers", help="Instead, repeat the papers' experiments beside their figures.")
    ] = False,
    data: Annotated[
        Path | None,
        typer.Option(metavar="FOLDER", help="For --papers: the public data that most of them need."),
    ] = None,
) -> None:
    """See a model from each of the four trainers at work on generated streams."""
    if papers or data:
        from foreshape_cli.demo.papers import run_papers

        for line in run_papers(data):
            print(printable(line), flush=True)
        return
    from foreshape_cli.demo.run import run_demo

    interrupt_once(signal.SIGINT, signal.SIGTERM, signal.SIGHUP)
    with suppress(KeyboardInterrupt):
        run_demo(port, seconds, note, alert_printer(as_json=False, as_csv=False, streams=True))
