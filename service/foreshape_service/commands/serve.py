"""`foreshape serve`"""

import logging
import signal
from contextlib import suppress
from pathlib import Path
from typing import Annotated

import typer


def serve(
    host: Annotated[
        str | None, typer.Option(help="Beyond loopback it needs a token.", show_default="127.0.0.1")
    ] = None,
    port: Annotated[int | None, typer.Option(help="0 takes a free one.", show_default="8000")] = None,
    data_dir: Annotated[
        Path | None,
        typer.Option(help="The embedded store's folder.", show_default="~/.local/share/foreshape"),
    ] = None,
    redis_url: Annotated[
        str | None,
        typer.Option(help="Use this Redis, Valkey or cluster node, and start no store: redis://HOST:PORT."),
    ] = None,
    workers: Annotated[int | None, typer.Option(help="Processes that serve.", show_default="1")] = None,
    model: Annotated[
        list[Path] | None, typer.Option(help="Push this model file at the start. Repeatable.")
    ] = None,
    webhook: Annotated[
        list[str] | None, typer.Option(help="Post every alert to this address. Repeatable.")
    ] = None,
    silence_seconds: Annotated[
        float | None, typer.Option(help="Fade the open alerts of a stream that is silent for this long.")
    ] = None,
    no_auth: Annotated[
        bool, typer.Option("--no-auth", help="Listen beyond loopback without tokens, open to all.")
    ] = False,
    log_format: Annotated[str | None, typer.Option(help="text or json.", show_default="text")] = None,
) -> None:
    """Take ticks and deliver alerts, until Ctrl-C or SIGTERM.

    Each option is also a variable, such as FORESHAPE_PORT. Tokens are variables only:
    FORESHAPE_SEND_TOKEN, FORESHAPE_READ_TOKEN and FORESHAPE_MANAGE_TOKEN.
    """
    from foreshape_service import logs
    from foreshape_service.server.supervisor import running
    from foreshape_service.settings import Settings

    settings = Settings.from_flags(
        host=host,
        port=port,
        data_dir=data_dir,
        redis_url=redis_url,
        workers=workers,
        models=model or None,
        webhooks=webhook or None,
        silence_seconds=silence_seconds,
        no_auth=no_auth or None,
        log_format=log_format,
    )
    logs.configure(settings)
    log = logging.getLogger(__name__)
    for given, meant in Settings.misspelt().items():
        log.warning("%s is no setting, and is ignored; did you mean %s?", given, meant)
    interrupt_once(signal.SIGINT, signal.SIGTERM)
    with suppress(KeyboardInterrupt), running(settings) as url:
        store = "the given Redis" if settings.redis_url else settings.data_dir
        log.info("serving on %s with %d worker(s); data is in %s", url, settings.workers, store)
        while True:
            signal.pause()
    log.info("stopped")


def interrupt_once(*signals: signal.Signals) -> None:
    """Stop on the first of these signals, and let no later one cut the orderly stop short."""

    def interrupt(*_: object) -> None:
        for number in signals:
            signal.signal(number, signal.SIG_IGN)
        raise KeyboardInterrupt

    for number in signals:
        signal.signal(number, interrupt)
