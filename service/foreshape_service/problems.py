"""Refusals, as RFC 9457 problem details."""

from collections.abc import Mapping, Sequence
from http import HTTPStatus
from typing import Any

from fastapi import FastAPI, Request, Response
from fastapi.exceptions import RequestValidationError
from pydantic import ValidationError
from starlette.exceptions import HTTPException
from starlette.requests import ClientDisconnect

from foreshape.errors import InputError
from foreshape.names import shown
from foreshape_service.wire import ProblemDetails

MEDIA_TYPE = "application/problem+json"

_REMEDIES = {
    "finite_number": "not a finite number; send null for a missing value",
    "float_type": "not a number; send numbers without quotes, and null for a missing value",
    "extra_forbidden": "no such field; see /docs",
}


class Problem(Exception):
    """Raise it in a route to refuse the request. 503 means that the same request may be tried again."""

    def __init__(
        self, status: int, detail: str, *, headers: Mapping[str, str] | None = None, **members: Any
    ) -> None:
        super().__init__(detail)
        self.status = status
        self.detail = detail
        self.members = members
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
        case InputError():
            return Problem(422, str(error))
        case ValidationError():
            return invalid(error.errors(include_url=False, include_input=False))
        case RequestValidationError():
            return invalid(error.errors())
        case ClientDisconnect():
            return Problem(400, "the sender left before its body was complete")
        case HTTPException():
            return Problem(error.status_code, error.detail, headers=error.headers)
    return Problem(500, "the service failed; its log has the cause")


def answer_with_problems(app: FastAPI) -> None:
    """Make every error of the app a problem."""

    async def answer(_: Request, error: Exception) -> Response:
        return as_problem(error).response()

    for kind in (Problem, InputError, RequestValidationError, ClientDisconnect, HTTPException, Exception):
        app.add_exception_handler(kind, answer)


def invalid(faults: Sequence[Any]) -> Problem:
    """The refusal for pydantic's list of faults."""
    # A field that takes several forms has a fault for each. The form that got furthest was meant.
    fault = max(faults, key=lambda fault: (not fault["type"].endswith("_type"), len(fault["loc"])))
    if fault["type"] == "json_invalid":
        return Problem(400, f"the body is not JSON: {fault.get('ctx', {}).get('error', '')}")
    place = "".join(_step(key) for key in fault["loc"]).lstrip(".")
    message = _REMEDIES.get(fault["type"], fault["msg"].removeprefix("Value error, "))
    return Problem(413 if fault["type"] == "too_long" else 422, f"{place or 'the body'}: {message}")


def _step(key: int | str) -> str:
    if isinstance(key, int):
        return f"[{key}]"
    if key in ("float", "constrained-str") or key.startswith(("list[", "dict[")):
        return ""  # pydantic's name for one form of a field
    return f".{key}" if key.isidentifier() and len(key) <= 60 else f"[{shown(key)}]"
