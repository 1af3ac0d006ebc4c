"""What FastAPI cannot work out for the OpenAPI document by itself."""

from collections.abc import Mapping
from http import HTTPStatus
from typing import Any

from fastapi import FastAPI
from pydantic import BaseModel
from pydantic.json_schema import models_json_schema

from foreshape_service.api.problems import MEDIA_TYPE
from foreshape_service.wire import binary
from foreshape_service.wire.fields import MAX_NAME
from foreshape_service.wire.replies import ProblemDetails

_REFERENCE = "#/components/schemas/{model}"
_described: set[type[BaseModel]] = {ProblemDetails}

STREAM_PARAMETER = {
    "parameters": [
        {
            "name": "id",
            "in": "path",
            "required": True,
            "description": "Percent-encoded",
            "schema": {"type": "string", "minLength": 1, "maxLength": MAX_NAME},
            "example": "bed-4",
        }
    ]
}


def body_of(kind: type[BaseModel], examples: Mapping[str, Any], in_binary: str = "") -> dict[str, Any]:
    """Describes a body that its route reads itself, and its binary form if it has one."""
    _described.add(kind)
    content = {"schema": _reference(kind), "examples": {k: {"value": v} for k, v in examples.items()}}
    forms: dict[str, Any] = {"application/json": content}
    if in_binary:
        forms[binary.MEDIA_TYPE] = {
            "schema": {"type": "string", "format": "binary", "description": in_binary}
        }
    return {"requestBody": {"required": True, "content": forms}}


def refusals(*statuses: int) -> dict[int | str, dict[str, Any]]:
    """Describes the problems that a route can answer with."""
    described: dict[int | str, dict[str, Any]] = {}
    for status in statuses:
        title = HTTPStatus(status).phrase
        example = {
            "type": "about:blank",
            "title": title,
            "status": status,
            "detail": "The place and the remedy",
        }
        content = {"schema": _reference(ProblemDetails), "example": example}
        described[status] = {"description": title, "content": {MEDIA_TYPE: content}}
    return described


def complete_openapi(app: FastAPI) -> None:
    """Add the schemas that those descriptions refer to, and the token that the gate may ask for."""
    generate = app.openapi

    def openapi() -> dict[str, Any]:
        if app.openapi_schema is None:
            kinds = sorted(_described, key=lambda kind: kind.__name__)
            _, added = models_json_schema([(kind, "validation") for kind in kinds], ref_template=_REFERENCE)
            generate()["security"] = [{}, {"token": []}]
            components = generate()["components"]
            components["securitySchemes"] = {"token": {"type": "http", "scheme": "bearer"}}
            components["schemas"] = added["$defs"] | components["schemas"]
        return generate()

    app.openapi = openapi  # type: ignore[method-assign]


def _reference(kind: type[BaseModel]) -> dict[str, str]:
    return {"$ref": _REFERENCE.format(model=kind.__name__)}
