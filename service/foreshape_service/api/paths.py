"""Names in paths. `a%2Fstate` is one name, where `a/state` is the state of `a`."""

from typing import Annotated
from urllib.parse import quote, unquote

from fastapi import Path
from pydantic import AfterValidator
from starlette.convertors import Convertor, register_url_convertor
from starlette.types import ASGIApp, Receive, Scope, Send

from foreshape_service.naming import check_name


class KeepEscapedSlashes:
    """The server decodes a path whole. This puts back the escapes that routing must not see through."""

    def __init__(self, app: ASGIApp) -> None:
        self._app = app

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        if b"%" in scope.get("raw_path", b"") and scope["path"].startswith("/v1/"):
            parts = (unquote(part, errors="surrogateescape") for part in scope["raw_path"].split(b"/"))
            scope["path"] = "/".join(part.replace("%", "%25").replace("/", "%2F") for part in parts)
        await self._app(scope, receive, send)


class StripPrefix:
    """Serves under a proxy's path prefix too, so that the proxy can pass addresses on unchanged."""

    def __init__(self, app: ASGIApp, prefix: str) -> None:
        self._app, self._length, self._start = app, len(prefix), f"{prefix}/".encode()

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        if scope.get("raw_path", b"").startswith(self._start):
            scope["path"], scope["raw_path"] = (
                scope["path"][self._length :],
                scope["raw_path"][self._length :],
            )
        await self._app(scope, receive, send)


class _Name(Convertor[str]):
    regex = r"[\s\S]+"  # plain slashes too, where the meaning is clear

    def convert(self, value: str) -> str:
        return value.replace("%2F", "/").replace("%25", "%")

    def to_string(self, value: str) -> str:
        return quote(value, safe="")


NAME = "name"  # as in `/v1/streams/{id:name}`
register_url_convertor(NAME, _Name())


def _checked(kind: str) -> AfterValidator:
    def check(name: str) -> str:
        check_name(name, kind)
        return name

    return AfterValidator(check)


StreamName = Annotated[str, Path(description="Percent-encoded", examples=["bed-4"]), _checked("stream")]
ModelName = Annotated[str, Path(description="Percent-encoded", examples=["heart"]), _checked("model")]
