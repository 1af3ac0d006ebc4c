"""Running tasks in child processes, at low priority. A child lives as long as its caller waits for it."""

import asyncio
import os
import signal
import sys
from collections.abc import AsyncIterator
from contextlib import asynccontextmanager, suppress
from mmap import PAGESIZE
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Self

from foreshape_service import errors
from foreshape_service.errors import Invalid, ServiceError, Unavailable
from foreshape_service.jobs.messages import MAX_SECONDS, Refusal, Task

MAX_JOBS = 2
_LONGEST_LINE = 256 << 20
_HEARTBEAT_SECONDS = 2
_MEMORY_SECONDS = 0.02  # between looks
_SPARE_SECONDS = 300
_REFUSAL = b'{"type":"refusal"'
_PROGRESS = b'{"type":"progress"'
_ONE_THREAD = {"OPENBLAS_NUM_THREADS": "1", "OMP_NUM_THREADS": "1", "POLARS_MAX_THREADS": "1"}


class Job:
    """A child process, in a folder of its own. It waits for its input."""

    def __init__(
        self, process: asyncio.subprocess.Process, folder: TemporaryDirectory[str], max_bytes: int
    ) -> None:
        self._process = process
        self._folder = folder
        self._max_bytes = max_bytes
        self._outgrew = False
        self._capping: asyncio.Task[None] | None = None

    @classmethod
    async def start(cls, task: Task, options: str, max_bytes: int) -> Self:
        folder = TemporaryDirectory(prefix="foreshape-teaching-")
        process = await asyncio.create_subprocess_exec(
            *(sys.executable, "-X", "utf8", "-m", f"{__package__}.child", task, options),
            stdin=asyncio.subprocess.PIPE,
            stdout=asyncio.subprocess.PIPE,
            limit=_LONGEST_LINE,
            cwd=folder.name,
            env=os.environ | _ONE_THREAD,
        )
        return cls(process, folder, max_bytes)

    @property
    def is_alive(self) -> bool:
        return self._process.returncode is None

    def give(self, body: bytes) -> None:
        assert self._process.stdin is not None
        self._capping = asyncio.create_task(self._cap_memory())
        self._process.stdin.write(body)
        self._process.stdin.close()

    async def end(self) -> None:
        """End the child, and remove its files."""
        with self._folder:
            if self._capping:
                self._capping.cancel()
            with suppress(ProcessLookupError):
                self._process.kill()
            await self._process.wait()

    async def _cap_memory(self) -> None:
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
    """One worker's jobs.

    A child takes seconds to start, and a search should follow a drag at once. So while someone
    is marking, the child for the next search is started ahead.
    """

    def __init__(self, max_bytes: int) -> None:
        self._max_bytes = max_bytes
        self._slots = asyncio.Semaphore(MAX_JOBS)
        self._spare: Job | None = None
        self._marking = asyncio.Event()

    @asynccontextmanager
    async def run(self, task: Task, body: bytes, options: str = "{}") -> AsyncIterator[Job]:
        """Start a job. Leaving the block ends it."""
        if self._slots.locked():
            raise Unavailable(f"{MAX_JOBS} teaching jobs are running already; try again when one has ended")
        async with self._slots:
            if task == "search" and self._spare and self._spare.is_alive:
                job, self._spare = self._spare, None
            else:
                job = await Job.start(task, options, self._max_bytes)
            try:
                job.give(body)
                if task in ("discover", "search"):
                    self._marking.set()
                yield job
            finally:
                await job.end()

    async def keep_spare(self) -> None:
        """Runs until it is cancelled."""
        try:
            while True:
                with suppress(TimeoutError):
                    async with asyncio.timeout(_SPARE_SECONDS):
                        await self._marking.wait()
                is_wanted = self._marking.is_set()
                self._marking.clear()
                if not (is_wanted and self._spare and self._spare.is_alive):
                    await self._end_spare()
                if is_wanted and not self._spare:
                    with suppress(OSError):  # without a spare, a search only takes longer
                        self._spare = await Job.start("search", "{}", self._max_bytes)
        finally:
            await self._end_spare()

    async def _end_spare(self) -> None:
        spare, self._spare = self._spare, None
        if spare:
            await spare.end()
