"""How often, and how many times at once, one caller may call one worker. A caller is a token."""

import time

from foreshape_service.api.problems import Problem
from foreshape_service.settings import Settings

_BURST_SECONDS = 10


class _Bucket:
    def __init__(self, per_second: float) -> None:
        self.per_second = per_second
        self._size = self._left = max(per_second * _BURST_SECONDS, 1)
        self._filled_at = time.monotonic()

    def take(self) -> float:
        """0 if there was room for one more, or else the seconds until there is."""
        now = time.monotonic()
        self._left = min(self._left + (now - self._filled_at) * self.per_second, self._size)
        self._filled_at = now
        if self._left < 1:
            return (1 - self._left) / self.per_second
        self._left -= 1
        return 0


class Allowance:
    """One caller's. `connections` counts its open websockets and its requests under way."""

    def __init__(self, settings: Settings) -> None:
        self.connections = 0
        self._most = settings.max_connections
        self._sending, self._other = _Bucket(settings.max_send_rate), _Bucket(settings.max_request_rate)

    def check(self, *, is_sending: bool) -> None:
        """Count a call, or refuse it. Senders get 503, since some drop their ticks on any 4xx."""
        bucket = self._sending if is_sending else self._other
        if self.connections >= self._most:
            seconds, limit = 0.0, f"{self._most:,} connections"
        elif seconds := bucket.take():
            limit = f"{bucket.per_second:,g} requests a second"
        else:
            return
        detail = f"this caller has reached its limit of {limit}; try again"
        raise Problem(503 if is_sending else 429, detail, headers={"Retry-After": str(int(seconds) + 1)})
