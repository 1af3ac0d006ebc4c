"""How long work reports its progress."""

import time
from collections.abc import Callable

Progress = Callable[[str, float], None]
"""Called with what is being done and the share of it, from 0 to 1, that is finished."""


def silent(what: str, share: float) -> None:
    """The `Progress` of work that nobody watches."""


def throttled(progress: Progress, seconds: float, *, at_once: bool = False) -> Progress:
    """Pass on at most one call in that many seconds. The first waits as long, unless `at_once`."""
    due = time.monotonic() + (0 if at_once else seconds)

    def report(what: str, share: float) -> None:
        nonlocal due
        if time.monotonic() >= due:
            due = time.monotonic() + seconds
            progress(what, share)

    return report


def within(progress: Progress, start: float, stop: float) -> Progress:
    """The progress of a step that takes the work from one share to another."""
    return lambda what, share: progress(what, start + (stop - start) * share)
