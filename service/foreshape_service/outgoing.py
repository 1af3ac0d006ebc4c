"""Manners for outgoing calls, which the client and the webhooks share."""

import random


def pause_seconds(failures: int, first: float, longest: float, retry_after: str | None = None) -> float:
    """Double the pause with each failure, with jitter, so that those who wait do not return together.

    A Retry-After header, in seconds, is honoured up to the longest pause.
    """
    pause = first * 2.0 ** min(failures - 1, 30)
    asked = float(retry_after) if retry_after and retry_after.isdecimal() else 0.0
    return max(min(pause, longest) * random.uniform(0.7, 1.0), min(asked, longest))


def may_use_proxy(host: str | None) -> bool:
    """Whether HTTP_PROXY and its kin apply. A proxy's loopback is not ours."""
    return host not in ("localhost", "127.0.0.1", "::1", "[::1]")
