"""Confidence intervals for shares and rates that were counted on few occurrences."""

from collections.abc import Sequence

import numpy as np
from scipy.special import betaincinv, gammaincinv

CONFIDENCE = 0.9
_TAILS = (1 - CONFIDENCE) / 2, (1 + CONFIDENCE) / 2
_PIECES = 8


def share_interval(count: int, total: int) -> tuple[float, float]:
    """Clopper and Pearson's interval."""
    low = betaincinv(count, total - count + 1, _TAILS[0]) if count else 0.0
    high = betaincinv(count + 1, total - count, _TAILS[1]) if count < total else 1.0
    return float(low), float(high)


def count_interval(places: Sequence[float]) -> tuple[float, float]:
    """For the mean number of events in a span, from the places of those seen, as shares of it.

    This is Garwood's interval for a Poisson count. False alarms come in bursts, so it is widened by as
    much as their numbers in equal pieces of the span vary more than Poisson counts would.
    """
    counts = np.histogram(np.clip(places, 0, 1), _PIECES, (0, 1))[0]
    burst = max(1.0, counts.var(ddof=1) / counts.mean()) if len(places) else 1.0
    bursts = len(places) / burst
    low = gammaincinv(bursts, _TAILS[0]) if bursts else 0.0
    return float(burst * low), float(burst * gammaincinv(bursts + 1, _TAILS[1]))
