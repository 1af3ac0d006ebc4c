"""The senders' clocks against the service's own: ticks from the future, and time that may be counted."""

from collections import deque
from typing import NamedTuple

import numpy as np

from foreshape.arrays import Mask, Rows
from foreshape.errors import InputError
from foreshape.times import SECOND, to_iso

LEAP = 60 * SECOND
"""A tick is suspect if it is this far ahead, both of the service's clock and of the tick before it."""

_TRUSTED = 300 * SECOND  # a stream whose newest tick is no older has shown that its clock is right
_RETURN_MS = 3000  # that senders get to come back after downtime


def from_the_future(times: Rows, newest: int, now: int, skew: int) -> Mask:
    """The ticks beyond the allowed skew, and those that leap ahead from a clock that was right."""
    ahead = times > now + skew
    before = max(newest, int(times[times <= now + LEAP].max(initial=newest)))
    leaping = times > now + LEAP
    if now - _TRUSTED <= before <= now + LEAP and (times[leaping] > before + LEAP).all():
        ahead |= leaping
    return ahead


def future_refusal(times: Rows, skew_seconds: float) -> InputError:
    tick = int(times.argmax())
    return InputError(
        f"the time of tick {tick}, {to_iso(times[tick])}, is over {skew_seconds:g} s ahead of the service's "
        "clock; check the sender's clock and time zone"
    )


class Moment(NamedTuple):
    """It is `now_ms`, and senders could have got through at any moment since `since_ms`."""

    now_ms: int
    since_ms: int = 0

    def counted_from(self, moments_ms: Rows) -> Rows:
        """A wait that began before downtime begins again after it."""
        return np.where(moments_ms >= self.since_ms, moments_ms, self.since_ms + _RETURN_MS)


class Uptime:
    """The stretches in which this worker was running and could reach the store."""

    def __init__(self) -> None:
        self._stretches: deque[tuple[float, float]] = deque(maxlen=1000)

    def add(self, start: float, end: float) -> None:
        if self._stretches and self._stretches[-1][1] == start:
            start = self._stretches.pop()[0]
        self._stretches.append((start, end))

    def seconds_holding(self, uptime: float, now: float) -> float | None:
        """How far back one must go to find so much uptime, if there has been that much."""
        for start, end in reversed(self._stretches):
            if end - start >= uptime:
                return now - end + uptime
            uptime -= end - start
        return None

    def unbroken(self, now: float, patience: float) -> float | None:
        """For how long the present stretch has lasted. None if it ended over `patience` ago."""
        start, end = self._stretches[-1] if self._stretches else (0, -np.inf)
        return now - start if now - end <= patience else None
