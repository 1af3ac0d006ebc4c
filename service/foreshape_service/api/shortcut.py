"""The busiest route, ahead of FastAPI's middleware and router, which cost a fifth of a single tick."""

import re
from urllib.parse import unquote

from fastapi import FastAPI
from starlette.requests import ClientDisconnect, Request
from starlette.types import Receive, Scope, Send

from foreshape.errors import InputError
from foreshape_service.api.problems import as_problem
from foreshape_service.api.routes.ticks import commit_batch
from foreshape_service.errors import ServiceError

_PATH = re.compile(rb"/v1/streams/(.+)/ticks")


class Shortcut:
    """Takes ticks that are posted without a query. `app` has the same route, and gets every other request."""

    def __init__(self, app: FastAPI) -> None:
        self._app, self._batcher = app, app.state.service.batcher

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        is_plain_post = scope.get("method") == "POST" and not scope["query_string"]
        if not (is_plain_post and (path := _PATH.fullmatch(scope["raw_path"]))):
            await self._app(scope, receive, send)
            return
        stream = unquote(path[1].decode(), errors="surrogateescape")
        try:
            response = await commit_batch(self._batcher, stream, await Request(scope, receive).body())
        except (ServiceError, InputError, ClientDisconnect) as error:
            response = as_problem(error).response()
        except Exception as error:
            await as_problem(error).response()(scope, receive, send)
            raise  # for the log
        await response(scope, receive, send)
