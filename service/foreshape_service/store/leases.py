"""The right of one worker to serve a source or a receiver, and what goes with it to the next."""

import asyncio
import json
import secrets
from collections.abc import Collection
from contextlib import suppress
from typing import Any

from foreshape_service.errors import ServiceError
from foreshape_service.status import Status
from foreshape_service.store.alerts import AlertLog
from foreshape_service.store.connection import Script, Store
from foreshape_service.wire.connections import Report, SourceKind

RENEW_SECONDS = 1.0
_ANSWER_SECONDS = 2.0
_LEASE_MS = 6000  # longer than two answers and the pause between them
_SENDERS = "/senders"  # no label begins so
_HOLD = Script("clock", "hold", flags="allow-oom")
_REPORT = Script("clock", "report", flags="no-writes")


def source_label(label: str) -> str:
    """A broker is a source and a receiver under one name."""
    return f"{label}/source"


class Lease:
    """With a `log` it has a cursor, and a new one begins with the alerts that follow its first hold."""

    def __init__(self, store: Store, label: str, status: Status, log: AlertLog | None = None) -> None:
        self.cursor = ""  # every alert up to it is delivered
        self.is_anothers = False  # as far as the store last said
        self._seen = ""  # what the store was last known to keep
        self._store, self._status, self._log = store, status, log
        self.key = store.keys.lease(label)
        self.worker = secrets.token_hex(8)

    async def hold(self, milliseconds: int = _LEASE_MS) -> bool:
        """Take or renew it, and save the cursor. After False, stop, and begin again from the cursor."""
        with suppress(ServiceError, TimeoutError):
            async with asyncio.timeout(_ANSWER_SECONDS):
                if self._log and not self.cursor:
                    self.cursor = str(await self._log.resolve(None))
                mine = self.cursor
                arguments = (self.worker, milliseconds, self._seen, mine, self._status.to_json())
                async with self._store.guard(reserved=True) as redis:
                    kept: bytes | None = await _HOLD(redis, [self.key], arguments)
            self.is_anothers = kept is None
            if kept is not None:
                self._seen = kept.decode()
                if self._seen == mine:
                    return True
                self.cursor = self._seen
        return False

    async def release(self) -> None:
        await self.hold(0)

    async def client_id(self) -> str:
        """A name that every holder shares, and no other service. Any broker takes its 23 characters."""
        if not (names := await self.recall("client_id")):
            await self.remember("client_id", names := [f"foreshape{secrets.token_hex(7)}"])
        return names[0]

    async def recall(self, field: str) -> list[str]:
        """What a holder last remembered."""
        async with self._store.guard(reserved=True) as redis:
            return list(json.loads(await redis.hget(self.key, field) or "[]"))

    async def remember(self, field: str, names: Collection[str]) -> None:
        async with self._store.guard(reserved=True) as redis:
            await redis.hset(self.key, field, json.dumps(sorted(names)))


async def report_of(store: Store, label: str) -> Report:
    """What the holder of a lease last said."""
    async with store.guard() as redis:
        text = await _REPORT(redis, [store.keys.lease(label)])
    return Report.model_validate_json(text) if text else Report(state="unattended")


async def post_report(store: Store, kind: SourceKind, report: Report) -> None:
    """For senders over HTTP, whom every worker serves."""
    async with store.guard() as redis:
        await redis.hset(store.keys.lease(_SENDERS), kind, report.model_dump_json(exclude_defaults=True))


async def posted_reports(store: Store) -> dict[str, Report]:
    """The latest of each kind."""
    async with store.guard() as redis:
        texts: Any = await redis.hgetall(store.keys.lease(_SENDERS))
    return {kind.decode(): Report.model_validate_json(text) for kind, text in sorted(texts.items())}
