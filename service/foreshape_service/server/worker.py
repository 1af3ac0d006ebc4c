"""One worker process. Its one argument is the descriptor of the listening socket.

Standard input is a socket to the supervisor. The settings come down it, so that no secret is on a
command line. One line goes back: empty when the worker serves, or else why it cannot. A zero byte
goes back twice a second, for as long as the event loop turns. When the socket closes,
the worker drains and ends.
"""

import asyncio
import gc
import json
import os
import signal
import socket
import sys
import threading
import time
from contextlib import suppress
from pathlib import Path

import uvicorn
from fastapi import FastAPI
from starlette.middleware.cors import CORSMiddleware
from starlette.types import ASGIApp

from foreshape.errors import InputError
from foreshape.loading import load_named
from foreshape_service import metrics
from foreshape_service.api.access import Gate
from foreshape_service.api.app import create_app
from foreshape_service.api.paths import StripPrefix
from foreshape_service.api.shortcut import Shortcut
from foreshape_service.engine.service import install_models
from foreshape_service.server import logs
from foreshape_service.server.heads import BoundedHeads
from foreshape_service.settings import Settings

_LIFE_SECONDS = 0.5


class _Server(uvicorn.Server):
    def __init__(self, settings: Settings) -> None:
        self._settings = settings
        self._app = create_app(settings)
        config = uvicorn.Config(
            _guarded(self._app, settings),
            http=BoundedHeads,
            lifespan="off",  # run below, where a refusal to start stays one message
            log_config=None,
            access_log=settings.log_level == "debug",
            proxy_headers=False,
            server_header=False,
            ws_max_size=settings.max_body_bytes,
            ws_per_message_deflate=False,
            timeout_keep_alive=75,  # longer than senders and proxies keep an idle connection
            timeout_graceful_shutdown=settings.shutdown_seconds,
        )
        super().__init__(config)

    async def serve(self, sockets: list[socket.socket] | None = None) -> None:
        _show_life(socket.socket(fileno=os.dup(0)))
        await _install_models(self._settings)
        async with self._app.router.lifespan_context(self._app):
            signal.signal(signal.SIGTERM, self.handle_exit)  # uvicorn raises it again once it has drained
            await super().serve(sockets)

    async def startup(self, sockets: list[socket.socket] | None = None) -> None:
        gc.freeze()  # a full collection would walk all of numba and pydantic while ticks wait
        metrics.WORKERS.set(1)
        metrics.WORKER_STARTS.inc()
        await super().startup(sockets)
        _tell_supervisor("")

    async def shutdown(self, sockets: list[socket.socket] | None = None) -> None:
        for server in self.servers:
            server.close()
        await self._app.state.service.drain()  # uvicorn would cut websockets with their replies unsent
        await super().shutdown(sockets)

    def end_with_supervisor(self) -> None:
        with suppress(OSError):
            os.read(0, 1)
        self.should_exit = True
        time.sleep(2 * self._settings.shutdown_seconds if self.started else 0)
        os._exit(1)


def _guarded(app: FastAPI, settings: Settings) -> ASGIApp:
    gate: ASGIApp = Gate(Shortcut(app), settings)
    if settings.path_prefix:
        gate = StripPrefix(gate, settings.path_prefix)
    if not settings.allowed_origins:
        return gate
    return CORSMiddleware(gate, settings.allowed_origins, allow_methods=["*"], allow_headers=["*"])


async def _install_models(settings: Settings) -> None:
    files: dict[str, Path] = {}
    for path in settings.models:
        model = load_named(path)
        if files.setdefault(model.name, path) != path:
            raise InputError(f'{path}: its "name" is that of {files[model.name]}; change one, or push --name')
        try:
            await install_models(settings, {model.name: model.to_json().encode()})
        except InputError as error:
            raise InputError(f"{path}: {error}") from None


def _show_life(line: socket.socket) -> None:
    with suppress(OSError):  # a supervisor that does not read must not stop the loop
        line.send(b"\0", socket.MSG_DONTWAIT)
    asyncio.get_running_loop().call_later(_LIFE_SECONDS, _show_life, line)


def _tell_supervisor(line: str) -> None:
    with suppress(OSError):
        os.write(0, line.encode(errors="replace") + b"\n")


def main() -> None:
    gc.freeze()
    # A full collection walks every cached stream and model while ticks wait, and those have no cycles.
    gc.set_threshold(*gc.get_threshold()[:2], 300)
    gc.enable()
    line = sys.stdin.readline() or sys.exit(1)
    settings = Settings(**json.loads(line))
    logs.configure(settings)
    listener = socket.socket(fileno=int(sys.argv[1]))
    listener.set_inheritable(False)  # a child that teaches must not keep the port
    try:
        server = _Server(settings)
        threading.Thread(target=server.end_with_supervisor, daemon=True).start()
        server.run([listener])
    except InputError as error:
        _tell_supervisor(str(error))
        sys.exit(2)
