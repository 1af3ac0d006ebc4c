"""Running teaching's tasks in child processes. A job lives as long as the request that asked for it."""

import asyncio
import os
import signal
import sys
from collections.abc import AsyncIterator
from contextlib import asynccontextmanager, suppress
from mmap import PAGESIZE
from pathlib import Path
from tempfile import TemporaryDirectory

from foreshape_service import errors
from foreshape_service.errors import Invalid, ServiceError, Unavailable
from foreshape_service.jobs.messages import MAX_SECONDS, Refusal, Task

MAX_JOBS = 2
_LONGEST_LINE = 256 << 20
_HEARTBEAT_SECONDS = 2
_MEMORY_SECONDS = 0.02  # between looks
_REFUSAL = b'{"type":"refusal"'
_PROGRESS = b'{"type":"progress"'
_ONE_THREAD = {"OPENBLAS_NUM_THREADS": "1", "OMP_NUM_THREADS": "1", "POLARS_MAX_THREADS": "1"}


class Job:
    """A child process that has been given its input."""

    def __init__(self, process: asyncio.subprocess.Process, max_bytes: int) -> None:
        self._process = process
        self._max_bytes = max_bytes
        self._outgrew = False

    async def cap_memory(self) -> None:
        """End the child when its resident memory passes the limit. Only Linux tells that."""
        folder = Path("/proc", str(self._process.pid))
        with suppress(OSError):
            (folder / "oom_score_adj").write_text("1000")  # a machine that runs short loses the job first
        with suppress(OSError):
            while int((folder / "statm").read_text().split()[1]) * PAGESIZE <= self._max_bytes:  # noqa: ASYNC110
                await asyncio.sleep(_MEMORY_SECONDS)
            self._outgrew = True
            self._process.kill()

    async def line(self) -> bytes:
        """Its next line. Raises the error of a child that refuses its input, or ends without a result."""
        assert self._process.stdout is not None
        line = await self._process.stdout.readline()
        if not line.endswith(b"\n"):
            if await self._process.wait() == -signal.SIGALRM:
                raise Invalid(f"this took over {MAX_SECONDS} s; use fewer ticks, or `foreshape learn`")
            if self._outgrew:
                raise Invalid(
                    f"this took over {self._max_bytes >> 20:,} MiB of memory; "
                    "use fewer ticks, or raise FORESHAPE_MAX_JOB_BYTES"
                )
            raise ServiceError("the teaching process ended early; the service's log may have the cause")
        if line.startswith(_REFUSAL):
            refusal = Refusal.model_validate_json(line)
            raise getattr(errors, refusal.kind)(refusal.detail)
        return line

    async def lines_from(self, line: bytes) -> AsyncIterator[bytes]:
        """That line and all later ones. Progress is repeated in a silence, so no proxy hangs up."""
        yield line
        while line.startswith(_PROGRESS):
            with suppress(TimeoutError):
                line = await asyncio.wait_for(self.line(), _HEARTBEAT_SECONDS)
            yield line


class Jobs:
    """One worker's jobs."""

    def __init__(self, max_bytes: int) -> None:
        self._max_bytes = max_bytes
        self._slots = asyncio.Semaphore(MAX_JOBS)

    @asynccontextmanager
    async def run(self, task: Task, body: bytes, options: str = "{}") -> AsyncIterator[Job]:
        """Start a job. Leaving the block ends it and removes its files."""
        if self._slots.locked():
            raise Unavailable(f"{MAX_JOBS} teaching jobs are running already; try again when one has ended")
        async with self._slots:
            with TemporaryDirectory(prefix="foreshape-teaching-") as folder:
                process = await asyncio.create_subprocess_exec(
                    *(sys.executable, "-X", "utf8", "-m", f"{__package__}.child", task, options),
                    stdin=asyncio.subprocess.PIPE,
                    stdout=asyncio.subprocess.PIPE,
                    limit=_LONGEST_LINE,
                    cwd=folder,
                    env=os.environ | _ONE_THREAD,
                )
                job = Job(process, self._max_bytes)
                capping = asyncio.create_task(job.cap_memory())
                try:
                    assert process.stdin is not None
                    process.stdin.write(body)
                    process.stdin.close()
                    yield job
                finally:
                    capping.cancel()
                    with suppress(ProcessLookupError):
                        process.kill()
                    await process.wait()
