"""The records of jobs, so that any worker can report on one. The worker that runs a job renews its record."""

from typing import Any

from foreshape.names import shown
from foreshape_service.errors import Conflict, NotFound
from foreshape_service.store.connection import Script, Store
from foreshape_service.wire.versions import JobInfo

MAX_KEPT = 1000
LEASE_SECONDS = 15

# They are bounded, and a job must be able to say that it failed.
_WRITE = Script("clock", "job", flags="allow-oom")
_READ = Script("clock", "read_job", flags="no-writes")


class JobRecords:
    def __init__(self, store: Store) -> None:
        self._store = store
        self._keys = store.keys.jobs

    async def write(self, job: JobInfo) -> None:
        """A 409 for a new job of a model that has one running."""
        lease_ms = LEASE_SECONDS * 1000 * (job.state == "running")
        async with self._store.guard() as redis:
            other = await _WRITE(
                redis, self._keys, [job.id, job.model, job.model_dump_json(), lease_ms, MAX_KEPT]
            )
        if other:
            raise Conflict(f"the model {shown(job.model)} is being improved already", job=other.decode())

    async def read(self, id: str) -> JobInfo:
        async with self._store.guard() as redis:
            row = await _READ(redis, self._keys[:1], [id])
        if not row:
            raise NotFound(f"there is no job {shown(id)}; the last {MAX_KEPT:,} are kept")
        job = JobInfo.model_validate_json(row[0])
        if job.state == "running" and not row[1]:
            job.state, job.detail = "failed", "its worker was lost; improve the model again"
        return job

    async def latest(self, model: str) -> JobInfo | None:
        async with self._store.guard() as redis:
            id: Any = await redis.hget(self._keys[1], model)
        return await self.read(id.decode()) if id else None
