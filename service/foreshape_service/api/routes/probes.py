"""Whether to restart a worker, and whether to send it work."""

from fastapi import APIRouter, Request

from foreshape_service.api.dependencies import service_of
from foreshape_service.api.problems import Problem
from foreshape_service.wire import Health

router = APIRouter(tags=["operations"])


@router.get("/healthz")
async def get_health() -> Health:
    """Passes while the worker runs, whatever the store does."""
    return Health()


@router.get("/readyz")
async def get_readiness(request: Request) -> Health:
    """Passes when the kernels are compiled, the models are loaded and every partition answers."""
    service = service_of(request)
    if service.closing.is_set():
        raise Problem(503, "the service is stopping")
    await service.models.current()
    await service.stream_index.count()
    return Health()
