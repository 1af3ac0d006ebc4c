"""Manners for outgoing calls, which the client and the webhooks share."""

import random
from typing import Any

import httpx

from foreshape.errors import InputError


def pause_seconds(failures: int, first: float, longest: float, retry_after: str | None = None) -> float:
    """Double the pause with each failure, with jitter, so that those who wait do not return together.

    A Retry-After header, in seconds, is honoured up to the longest pause.
    """
    pause = first * 2.0 ** min(failures - 1, 30)
    asked = float(retry_after) if retry_after and retry_after.isdecimal() else 0.0
    return max(min(pause, longest) * random.uniform(0.7, 1.0), min(asked, longest))


def http_options(host: str | None) -> dict[str, Any]:
    """For an httpx client. SSL_CERT_FILE applies to every host, and HTTP_PROXY to all but loopback."""
    try:
        authorities = httpx.create_ssl_context()
    except OSError:
        raise InputError("SSL_CERT_FILE or SSL_CERT_DIR names no certificates that can be read") from None
    return {"verify": authorities, "trust_env": host not in ("localhost", "127.0.0.1", "::1", "[::1]")}
