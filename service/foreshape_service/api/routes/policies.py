"""Policies, which set the allowed lateness and the tail's length for some streams."""

from typing import Annotated

from fastapi import APIRouter, Path, Request

from foreshape_service.api.dependencies import service_of
from foreshape_service.api.openapi import body_of, refusals
from foreshape_service.wire.policies import Policy, PolicyInfo, PolicyList

router = APIRouter(tags=["policies"])

PolicyName = Annotated[str, Path(examples=["plugs"])]


@router.get("/v1/policies")
async def list_policies(request: Request) -> PolicyList:
    """Every policy. Where several fit a stream, the first that sets a value gives it."""
    return PolicyList(policies=list((await service_of(request).models.current()).policies))


@router.put(
    "/v1/policies/{name:name}",
    responses=refusals(400),
    openapi_extra=body_of(Policy, {"slow senders": {"streams": "plug/*", "lateness": 15}}),
)
async def put_policy(request: Request, name: PolicyName) -> PolicyInfo:
    """Store or replace a policy. It applies to every batch sent after the reply, on any worker."""
    return await service_of(request).models.put_policy(name, await request.body())


@router.get("/v1/policies/{name:name}", responses=refusals(404))
async def get_policy(request: Request, name: PolicyName) -> PolicyInfo:
    """One policy."""
    return (await service_of(request).models.current()).policy(name)


@router.delete("/v1/policies/{name:name}", status_code=204, responses=refusals(404))
async def delete_policy(request: Request, name: PolicyName) -> None:
    """Remove a policy."""
    await service_of(request).models.delete_policy(name)
