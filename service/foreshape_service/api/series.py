"""What line protocol and remote write share: a request holds many series, and its sender may try again."""

import asyncio
import time
from collections.abc import AsyncIterator, Mapping
from contextlib import asynccontextmanager, suppress
from datetime import UTC, datetime
from weakref import WeakKeyDictionary

from foreshape.errors import InputError
from foreshape.formatting import counted
from foreshape.names import shown
from foreshape.recording import Recording
from foreshape_service.api.problems import Problem, as_problem
from foreshape_service.engine.pacing import REQUEST_STREAMS, Pacer
from foreshape_service.engine.service import Service
from foreshape_service.errors import ServiceError
from foreshape_service.store.leases import post_report
from foreshape_service.wire.connections import Report, SourceKind
from foreshape_service.wire.ticks import Receipt

_REPORT_SECONDS = 5.0

_reported: WeakKeyDictionary[Service, dict[tuple[SourceKind, bool], float]] = WeakKeyDictionary()


async def commit_series(service: Service, batches: Mapping[str, Recording], *, backfill: bool) -> None:
    """Each series is committed or refused by itself."""
    pacer, replies, refused = Pacer(service.batcher, REQUEST_STREAMS), {}, {}
    for stream, ticks in batches.items():
        try:
            replies[stream] = pacer.submit(stream, ticks, loose=True, backfill=backfill)
        except (ServiceError, InputError) as error:
            refused[stream] = as_problem(error)
        await pacer.room()
    refused |= {stream: problem for stream, reply in replies.items() if (problem := await _problem(reply))}
    if refused:
        # Senders try again after 503, and timed ticks that were committed are then skipped as repeats.
        stream, problem = max(refused.items(), key=lambda item: item[1].status)
        detail = (
            f"{len(refused)} of {len(batches)} series were not written; {shown(stream)}: {problem.detail}"
        )
        raise refusal(problem.status if problem.status >= 500 else 422, detail)


def refusal(status: int, detail: str) -> Problem:
    return Problem(status, detail, message=detail)  # the member that InfluxDB's clients show


@asynccontextmanager
async def reported(service: Service, kind: SourceKind) -> AsyncIterator[None]:
    """Note now and then, for the dashboard, how such a request went. A store that fails is not asked."""
    try:
        yield
    except ServiceError as error:
        if as_problem(error).status < 500:
            await _report(service, kind, error.detail)
        raise
    await _report(service, kind, None)


async def _report(service: Service, kind: SourceKind, problem: str | None) -> None:
    times, key = _reported.setdefault(service, {}), (kind, problem is None)
    if key not in times or time.monotonic() > times[key] + _REPORT_SECONDS:
        times[key] = time.monotonic()
        report = Report(state="failing" if problem else "working", problem=problem, last=datetime.now(UTC))
        with suppress(ServiceError):
            await post_report(service.store, kind, report)


async def _problem(reply: asyncio.Future[Receipt]) -> Problem | None:
    try:
        receipt = await reply
    except ServiceError as error:
        return as_problem(error)
    if receipt.ahead:
        ahead = counted(receipt.ahead, "point")
        return Problem(
            422, f"{ahead} lay in the future, and any others were written; check the sender's clock"
        )
    return None
