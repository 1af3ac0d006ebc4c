"""Refusals, as RFC 9457 problem details."""

from collections.abc import Mapping
from http import HTTPStatus
from typing import Any

from fastapi import FastAPI, Request, Response
from fastapi.exceptions import RequestValidationError
from starlette.exceptions import HTTPException
from starlette.requests import ClientDisconnect

from foreshape.errors import InputError
from foreshape_service.errors import (
    Conflict,
    Invalid,
    Malformed,
    NotFound,
    ServiceError,
    TooLarge,
    Unavailable,
    as_service_error,
    invalid,
)
from foreshape_service.wire.replies import ProblemDetails

MEDIA_TYPE = "application/problem+json"

_STATUSES = {Malformed: 400, NotFound: 404, Conflict: 409, TooLarge: 413, Invalid: 422, Unavailable: 503}


class Problem(ServiceError):
    """Raise it in a route to refuse the request. 503 means that the same request may be tried again."""

    def __init__(
        self, status: int, detail: str, *, headers: Mapping[str, str] | None = None, **members: Any
    ) -> None:
        super().__init__(detail, **members)
        self.status = status
        self.headers = ({"Retry-After": "1"} if status == 503 else {}) | dict(headers or {})

    def to_json(self) -> str:
        title = HTTPStatus(self.status).phrase
        details = ProblemDetails(title=title, status=self.status, detail=self.detail, **self.members)
        return details.model_dump_json(exclude_none=True)

    def response(self) -> Response:
        """The HTTP reply, which is also an ASGI application."""
        return Response(self.to_json(), self.status, self.headers, MEDIA_TYPE)


def as_problem(error: Exception) -> Problem:
    """The refusal that an error stands for."""
    match error:
        case Problem():
            return error
        case RequestValidationError():
            error = invalid(error.errors())
        case ClientDisconnect():
            return Problem(400, "the sender left before its body was complete")
        case HTTPException():
            return Problem(error.status_code, error.detail, headers=error.headers)
    refusal = as_service_error(error)
    status = next((status for kind, status in _STATUSES.items() if isinstance(refusal, kind)), 500)
    return Problem(status, refusal.detail, **refusal.members)


def answer_with_problems(app: FastAPI) -> None:
    """Make every error of the app a problem."""

    async def answer(_: Request, error: Exception) -> Response:
        return as_problem(error).response()

    for kind in (
        ServiceError,
        InputError,
        RequestValidationError,
        ClientDisconnect,
        HTTPException,
        Exception,
    ):
        app.add_exception_handler(kind, answer)
