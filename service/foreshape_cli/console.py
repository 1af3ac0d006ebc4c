"""Talking to the person at the terminal. Notes and progress go to standard error."""

import re
import sys
from collections.abc import Iterator
from contextlib import contextmanager

from foreshape.progress import Progress, throttled

_LOG_EVERY_SECONDS = 5.0
COMPILING = "Compiling for this processor. That takes some seconds, and is kept for later runs."
_KEYWORD = re.compile(r"`([a-z_]+)=([\w.+-]*)`")
_REPEATED = {
    "columns",
    "time_columns",
    "quality_columns",
    "label_columns",
    "filters",
    "webhooks",
}  # their flags are singular


def flag_of(keyword: str) -> str:
    return "--" + (keyword[:-1] if keyword in _REPEATED else keyword).replace("_", "-")


def with_flags(text: str) -> str:
    """The library's messages name its keywords, as in `decimal=comma`. Here they are flags."""
    return _KEYWORD.sub(lambda found: f"{flag_of(found[1])} {found[2]}".rstrip(), text)


def printable(text: str) -> str:
    """Spell out control characters, so that a name cannot steer the terminal or forge a line."""
    return "".join(c if c.isprintable() else c.encode("unicode_escape").decode() for c in text)


def note(text: str) -> None:
    """Say something that is not a result."""
    print("\n".join(map(printable, with_flags(text).split("\n"))), file=sys.stderr, flush=True)


@contextmanager
def noting_compilation() -> Iterator[None]:
    """Say so, once, if the block compiles a kernel. Loading one from the cache says nothing."""
    from foreshape.recognition.compiling import on_compiling

    with on_compiling(lambda: note(COMPILING)):
        yield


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
