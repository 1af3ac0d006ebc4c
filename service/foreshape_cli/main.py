"""The `foreshape` command: its subcommands, and how each of them ends."""

import os
import sys
from importlib import import_module
from typing import Annotated

import typer

from foreshape.errors import InputError
from foreshape_cli.console import note, noting_compilation
from foreshape_cli.options.repeats import Command

COMMANDS = {
    "Start here": ("demo", "inspect"),
    "Train a model": ("discover", "learn", "segment", "tsdm", "ade"),
    "Try it on a file": ("search", "scan", "backtest"),
    "Run it live": ("serve", "check", "push", "send", "watch"),
    "After the alert": ("occurrences", "judge", "mark", "marks", "improve", "versions", "health", "mute"),
}
_RUNNING_KERNELS = (*COMMANDS["Train a model"], *COMMANDS["Try it on a file"])

app = typer.Typer(no_args_is_help=True, add_completion=False, pretty_exceptions_enable=False)
for panel, names in COMMANDS.items():
    for name in names:
        command = getattr(import_module(f"foreshape_cli.commands.{name}"), name)
        app.command(name, cls=Command, rich_help_panel=panel)(
            noting_compilation()(command) if name in _RUNNING_KERNELS else command
        )


def _print_version(asked: bool) -> None:
    if asked:
        from importlib.metadata import version

        print(f"foreshape {version('foreshape')}")
        raise typer.Exit


@app.callback()
def _about(
    version: Annotated[
        bool, typer.Option("--version", callback=_print_version, is_eager=True, help="Show the version.")
    ] = False,
) -> None:
    """Say that a known shape is forming in a stream, before it is complete."""


def main() -> None:
    """Run a command. Bad input exits 2 with one message; a closed pipe and Ctrl-C end quietly."""
    try:
        try:
            app()
        finally:
            sys.stdout.flush()
    except InputError as error:
        note(f"Error: {error}")
        sys.exit(2)
    except (BrokenPipeError, SystemExit) as end:  # typer turns a closed pipe into an exit of 1
        if not isinstance(end.__context__ if isinstance(end, SystemExit) else end, BrokenPipeError):
            raise
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())  # Python flushes once more at exit
        sys.exit(141)
    except KeyboardInterrupt:
        sys.exit(130)
