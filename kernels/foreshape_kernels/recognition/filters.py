"""What happens to one channel on its way into a sample: a counter's rate, bridging, and the other filters."""

import numpy as np

from foreshape_kernels.jit import inlined
from foreshape_kernels.recognition import layout
from foreshape_kernels.recognition.layout import NO_TIME, Record

_ROUNDING = 1e-15  # a drop of exactly the stated size counts


@inlined
def bridged(channel: Record, value: float, max_gap: int) -> float:
    if np.isfinite(value):
        channel.held, channel.missing = value, 0
        return value
    channel.missing += 1
    return np.float64(channel.held if channel.missing <= max_gap else np.nan)


@inlined
def rate(rule: Record, channel: Record, value: float, time: int, count: int) -> float:
    """A counter's rise since its last reading, spread over the time or else the ticks that have passed."""
    if value != value:
        return value
    timed = rule.size > 0 and time != NO_TIME
    now = np.float64(time if timed else count)
    rate = (value - channel.previous) / (now - channel.zero) * (rule.size * 1e9 if timed else 1.0)
    channel.previous, channel.zero = value, now
    return np.float64(rate if 0 <= rate < np.inf else np.nan)


@inlined
def filtered(rule: Record, channel: Record, value: float) -> float:
    if rule.kind == layout.NONE or rule.kind == layout.RATE:
        return value
    previous, channel.previous = channel.previous, value
    if rule.kind == layout.DIFFERENCE:
        value -= previous
    elif rule.kind == layout.PERCENTAGE:
        value = 100 * (value - previous) / previous
    elif rule.kind == layout.LOG_DIFFERENCE:
        value = np.log(value) - np.log(previous)
    else:
        if previous - value >= rule.size - _ROUNDING * abs(previous):
            channel.zero = value
        value -= channel.zero
    return value if np.isfinite(value) else np.nan
