"""Whether to restart a worker, and whether to send it work."""

from fastapi import APIRouter, Request

from foreshape_service.api.dependencies import service_of
from foreshape_service.api.problems import Problem
from foreshape_service.store.failures import StoreFailure
from foreshape_service.store.health import check_writable
from foreshape_service.wire.replies import Health

router = APIRouter(tags=["operations"])


@router.get("/healthz")
async def get_health() -> Health:
    """Passes while the worker runs, whatever the store does."""
    return Health()


@router.get("/readyz")
async def get_readiness(request: Request) -> Health:
    """Passes when the models are loaded and every partition takes writes.

    A store that is out of memory passes with a `warning`, so that it can still be read and emptied.
    """
    service = service_of(request)
    if service.closing.is_set():
        raise Problem(503, "the service is stopping")
    await service.models.current()
    await service.stream_index.count()
    try:
        await check_writable(service.store)
    except StoreFailure as failure:
        if failure.cause != "full":
            raise
        return Health(warning=failure.detail)
    return Health()
