"""One worker: `python -m foreshape_service.server.worker LISTENER_FD`.

Standard input is a socket to the supervisor. The settings come down it, so that no secret is on a
command line; one byte goes back when the worker serves; and when it closes, the worker drains and ends.
"""

import gc
import json
import os
import signal
import socket
import sys
import threading
import time

import uvicorn
from starlette.middleware.cors import CORSMiddleware
from starlette.types import ASGIApp

from foreshape_service import logs, metrics
from foreshape_service.access import Gate
from foreshape_service.app import create_app
from foreshape_service.server.heads import BoundedHeads
from foreshape_service.settings import Settings


class _Server(uvicorn.Server):
    async def startup(self, sockets: list[socket.socket] | None = None) -> None:
        await super().startup(sockets)
        gc.freeze()  # a full collection would walk all of numba and pydantic while ticks wait
        metrics.WORKERS.set(1)
        metrics.WORKER_STARTS.inc()
        if not self.should_exit:
            os.write(0, b"!")


def _guarded_app(settings: Settings) -> ASGIApp:
    app: ASGIApp = Gate(create_app(settings), settings)
    if settings.allowed_origins:
        origins = [origin.lower().rstrip("/") for origin in settings.allowed_origins]
        app = CORSMiddleware(app, allow_origins=origins, allow_methods=["*"], allow_headers=["*"])
    return app


def _end_with_supervisor(server: uvicorn.Server, settings: Settings) -> None:
    try:
        os.read(0, 1)
    finally:
        server.should_exit = True
        time.sleep(2 * settings.shutdown_seconds if server.started else 0)
        os._exit(1)


def main() -> None:
    settings = Settings(**json.loads(sys.stdin.readline()))
    logs.configure(settings)
    config = uvicorn.Config(
        _guarded_app(settings),
        http=BoundedHeads,
        lifespan="on",
        log_config=None,
        access_log=settings.log_level == "debug",
        proxy_headers=False,
        server_header=False,
        ws_max_size=settings.max_body_bytes,
        ws_per_message_deflate=False,
        timeout_keep_alive=75,  # longer than senders and proxies keep an idle connection
        timeout_graceful_shutdown=settings.shutdown_seconds,
    )
    server = _Server(config)
    threading.Thread(target=_end_with_supervisor, args=(server, settings), daemon=True).start()
    signal.signal(signal.SIGINT, signal.SIG_IGN)  # uvicorn raises it again after draining
    server.run([socket.socket(fileno=int(sys.argv[1]))])


if __name__ == "__main__":
    main()
