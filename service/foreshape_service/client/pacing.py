"""Replaying a recording as if it were live."""

import time
from collections.abc import Callable, Iterable, Iterator

import numpy as np

from foreshape.errors import InputError
from foreshape.recording import Recording
from foreshape.times import SECOND

_LONG_PAUSE_SECONDS = 60


def paced(
    chunks: Iterable[Recording], *, speed: float | None, rate: float | None, warn: Callable[[str], object]
) -> Iterator[Recording]:
    """Yield ticks as they fall due: `rate` a second, or at `speed` times their recorded pace.

    The schedule counts from the first tick, so slow replies cause larger batches and no drift.
    """
    began, first_seconds, count = 0.0, 0.0, 0
    for chunk in chunks:
        if rate:
            seconds = (count + np.arange(len(chunk))) / rate
        elif speed and chunk.times is not None:
            seconds = np.maximum.accumulate(chunk.times) / SECOND / speed
        else:
            raise InputError("--speed needs rows with times; give --rate instead, or name a --time-column")
        if not count:
            began, first_seconds = time.monotonic(), seconds[0]
        due = began + (seconds - first_seconds)
        count += len(chunk)
        start = 0
        while start < len(chunk):
            _sleep_until(due[start], warn)
            stop = int(np.searchsorted(due, time.monotonic(), side="right"))
            yield chunk.part(start, stop)
            start = stop


def _sleep_until(moment: float, warn: Callable[[str], object]) -> None:
    if (pause := moment - time.monotonic()) > _LONG_PAUSE_SECONDS:
        warn(f"The next tick is due in {pause:,.0f} s.")
    while (pause := moment - time.monotonic()) > 0:
        time.sleep(min(pause, _LONG_PAUSE_SECONDS))
