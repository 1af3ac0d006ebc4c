"""`foreshape push`: put a model to work."""

from pathlib import Path
from typing import Annotated

import typer

from foreshape_cli.console import printable
from foreshape_cli.options.connection import Token, Url, Wait, connected


def push(
    model: Annotated[Path, typer.Argument(metavar="MODEL", help="A model file.")],
    name: Annotated[
        str | None,
        typer.Option(metavar="NAME", help="Its name in the service. By default its own, or else its file's."),
    ] = None,
    streams: Annotated[
        str | None,
        typer.Option(metavar="GLOB", help="The streams to watch. By default as before, or else all."),
    ] = None,
    url: Url = None,
    token: Token = None,
    wait: Wait = None,
) -> None:
    """Give a model to a running service, or replace the one of the same name."""
    from foreshape.loading import load_named
    from foreshape.names import listed, shown

    loaded = load_named(model)
    name = loaded.name if name is None else name
    with connected(url, token, wait) as client:
        before = next((stored for stored in client.models() if stored.name == name), None)
        stored = client.push(name, loaded, streams=streams or (before.streams if before else "*"))
    replaced = f", in place of {before.version}" if before and before.version != stored.version else ""
    sentence = (
        f"Pushed {shown(stored.name)}, version {stored.version}{replaced}. It watches "
        f"{listed(stored.channels)} in the streams {shown(stored.streams)} for {listed(stored.patterns)}."
    )
    print(printable(sentence))
