"""The replicas that a worker keeps between batches, within a bound on their memory."""

import time
from collections import OrderedDict

from foreshape_service.engine.replica import Replica


class Cache:
    """Drops the least recently used. A replica at work is not in it, so a failure cannot leave one behind.

    With each goes a count of rounds in which to be wary: to ask first whether another worker has written.
    """

    def __init__(self, max_bytes: int) -> None:
        self._max_bytes = max_bytes
        self._entries: OrderedDict[str, tuple[Replica, int, float]] = OrderedDict()
        self.nbytes = 0

    def take(self, name: str) -> tuple[Replica | None, int]:
        if name not in self._entries:
            return None, 0
        replica, wary, _ = self._entries.pop(name)
        self.nbytes -= replica.nbytes
        return replica, wary

    def put(self, replica: Replica, wary: int) -> None:
        self._entries[replica.name] = replica, wary, time.monotonic()
        self.nbytes += replica.nbytes
        while self.nbytes > self._max_bytes:
            self.take(next(iter(self._entries)))

    def idle(self, seconds: float) -> list[Replica]:
        """Those that have not been used for so long."""
        before = time.monotonic() - seconds
        return [replica for replica, _, used in self._entries.values() if used <= before]
