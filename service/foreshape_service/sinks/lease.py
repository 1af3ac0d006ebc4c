"""The right of one worker to deliver to a receiver, and the cursor that goes with it."""

import asyncio
import secrets
from contextlib import suppress
from importlib.resources import files

from foreshape_service.engine.service import Service
from foreshape_service.errors import ServiceError

RENEW_SECONDS = 1.0
_ANSWER_SECONDS = 2.0
_LEASE_MS = 6000  # longer than two answers and the pause between them
_HOLD = files(__package__).joinpath("hold.lua").read_text()


class Lease:
    """A receiver that is new to the store begins with the alerts that come after its first lease."""

    def __init__(self, service: Service, label: str) -> None:
        self.cursor = ""  # every alert up to it is delivered
        self._seen = ""  # what the store was last known to keep
        self._service = service
        self._key = service.store.keys.lease(label)
        self._worker = secrets.token_hex(8)

    async def hold(self, milliseconds: int = _LEASE_MS) -> bool:
        """Take or renew it, and save the cursor. After False, stop, and begin again from the cursor."""
        with suppress(ServiceError, TimeoutError):
            async with asyncio.timeout(_ANSWER_SECONDS):
                mine = self.cursor = self.cursor or str(await self._service.log.resolve(None))
                arguments = (self._key, self._worker, milliseconds, self._seen, mine)
                async with self._service.store.guard(reserved=True) as redis:
                    kept: bytes | None = await redis.eval(_HOLD, 1, *arguments)
            if kept is not None:
                self._seen = kept.decode()
                if self._seen == mine:
                    return True
                self.cursor = self._seen
        return False

    async def release(self) -> None:
        await self.hold(0)
