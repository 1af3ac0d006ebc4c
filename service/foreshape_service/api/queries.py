"""Warnings about query parameters that a route does not know, and so ignores."""

from collections.abc import Collection, Iterable
from difflib import get_close_matches
from urllib.parse import parse_qsl

from fastapi.dependencies.utils import get_flat_params
from fastapi.params import Header, Path
from pydantic_core import to_json
from starlette.datastructures import MutableHeaders
from starlette.types import ASGIApp, Message, Receive, Scope, Send

from foreshape.names import shown

_MOST_WARNINGS = 8
_MOST_READ_BYTES = 16 << 10
_LONGEST_NAME = 64

_known: dict[object, list[str]] = {}  # the parameters of each route's function


def warnings_about(given: Iterable[str], known: Collection[str]) -> list[str]:
    """One for each of the first few unknown names."""
    warnings = []
    for name in [name for name in dict.fromkeys(given) if name not in known][:_MOST_WARNINGS]:
        meant = get_close_matches(name[:_LONGEST_NAME].lower(), list(known), n=1)
        hint = f"; did you mean {shown(meant[0])}?" if meant else ""
        warnings.append(f"the query parameter {shown(name)} is unknown, and was ignored{hint}")
    return warnings


class WarnOfUnknownParameters:
    """Adds a `Warning` header for each. A JSON object gets `warnings` too, unless it is a user's own file."""

    def __init__(self, app: ASGIApp) -> None:
        self._app = app

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        if (
            scope["type"] != "http"
            or not scope["query_string"]
            or not scope["path"].startswith(("/v1/", "/api/"))
        ):
            await self._app(scope, receive, send)
            return
        start: Message | None = None
        warnings: list[str] = []

        async def warn(message: Message) -> None:
            nonlocal start, warnings
            if message["type"] == "http.response.start" and (warnings := _warnings(scope)):
                start = message  # it waits for the body, whose length may change
                return
            if start is not None:
                headers, body = MutableHeaders(scope=start), message.get("body", b"")
                for warning in warnings:
                    headers.append("Warning", f"299 foreshape {to_json(ascii(warning)[1:-1]).decode()}")
                is_object = headers.get("content-type", "").endswith("json") and body.endswith(b"}")
                if is_object and not (scope.get("is_file") or message.get("more_body")):
                    message["body"] = b'%s,"warnings":%s}' % (body[:-1], to_json(warnings))
                    headers["content-length"] = str(len(message["body"]))
                await send(start)
                start = None
            await send(message)

        await self._app(scope, receive, warn)


def _warnings(scope: Scope) -> list[str]:
    if "endpoint" not in scope:
        return []
    if (known := _known.get(scope["endpoint"])) is None:
        dependant = getattr(scope.get("route"), "dependant", None)
        fields = get_flat_params(dependant) if dependant else []
        known = [field.alias for field in fields if not isinstance(field.field_info, Path | Header)]
        _known[scope["endpoint"]] = known
    query = scope["query_string"]
    query = query if len(query) <= _MOST_READ_BYTES else query[:_MOST_READ_BYTES].rpartition(b"&")[0]
    return warnings_about((name for name, _ in parse_qsl(query.decode("latin-1"), True)), known)
