"""Talking to the person at the terminal. Notes and progress go to standard error."""

import sys
from collections.abc import Iterator
from contextlib import contextmanager

from foreshape.progress import Progress, throttled

_LOG_EVERY_SECONDS = 5.0


def printable(text: str) -> str:
    """Spell out control characters, so that a name cannot steer the terminal or forge a line."""
    return "".join(c if c.isprintable() else c.encode("unicode_escape").decode() for c in text)


def note(text: str) -> None:
    """Say something that is not a result."""
    print("\n".join(map(printable, text.split("\n"))), file=sys.stderr, flush=True)


@contextmanager
def progress() -> Iterator[Progress]:
    """Show a bar on a terminal; elsewhere, write a line now and then."""
    if not sys.stderr.isatty():
        yield throttled(lambda what, share: note(f"{what}: {share:.0%}"), _LOG_EVERY_SECONDS)
        return
    from rich import progress as bars
    from rich.console import Console

    columns = (
        bars.TextColumn("{task.description}", markup=False),
        bars.BarColumn(),
        bars.TimeElapsedColumn(),
    )
    with bars.Progress(
        *columns, console=Console(stderr=True), transient=True, redirect_stdout=sys.stdout.isatty()
    ) as bar:
        task = bar.add_task("", total=1)
        yield lambda what, share: bar.update(task, description=printable(what), completed=share)
