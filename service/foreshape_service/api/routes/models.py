"""Storing, listing and removing models."""

import asyncio
from functools import partial
from typing import Annotated

from fastapi import APIRouter, Query, Request, Response

from foreshape.model import Model
from foreshape_service.api.dependencies import service_of
from foreshape_service.api.openapi import body_of, refusals
from foreshape_service.api.paths import ModelName
from foreshape_service.cooperative import in_turn, json_of
from foreshape_service.store.snapshot import StoredModel
from foreshape_service.wire.models import ModelInfo, ModelList

router = APIRouter(tags=["models"])

_BUMP = {"name": "bump", "corridors": [{"centre": [1, 2, 3, 4, 5, 4, 3, 2, 1], "tolerance": 0.5}]}


@router.get("/v1/models", response_model=ModelList)
async def list_models(request: Request) -> Response:
    """Every stored model."""
    snapshot = await service_of(request).models.current()
    infos = await asyncio.gather(*(in_turn(partial(_info, stored)) for stored in snapshot.models.values()))
    return Response(await json_of({"models": infos}), media_type="application/json")


@router.put(
    "/v1/models/{name:name}",
    responses=refusals(413),
    openapi_extra=body_of(Model, {"written by hand": {"format": 1, "patterns": [_BUMP]}}),
)
async def put_model(
    request: Request,
    name: ModelName,
    streams: Annotated[str, Query(description="A glob of the streams to watch")] = "*",
) -> ModelInfo:
    """Store or replace a model. It applies to every batch sent after the reply, on any worker."""
    return _info(await service_of(request).models.put(name, await request.body(), streams or "*"))


@router.get("/v1/models/{name:name}", response_model=Model, responses=refusals(404))
async def get_model(request: Request, name: ModelName) -> Response:
    """The model's file, as it was stored."""
    snapshot = await service_of(request).models.current()
    request.scope["is_file"] = True  # to which nothing may be added
    return Response(snapshot.require(name).file, media_type="application/json")


@router.delete("/v1/models/{name:name}", status_code=204, responses=refusals(404))
async def delete_model(request: Request, name: ModelName) -> None:
    """Remove a model. Its warnings fade, and a match that was waiting for a better one is raised."""
    await service_of(request).models.delete(name)


def _info(stored: StoredModel) -> ModelInfo:
    model = stored.model
    return ModelInfo(
        name=stored.name,
        version=model.version,
        streams=stored.streams,
        channels=model.channels,
        patterns=[pattern.name for pattern in model.patterns],
        span=model.span,
        trainer=model.training.trainer if model.training else None,
    )
