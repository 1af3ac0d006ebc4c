"""What is still to come of a corridor that was laid over the samples so far."""

import numpy as np

from foreshape_kernels.jit import compiled_as_written, inlined
from foreshape_kernels.recognition.layout import Doubles

MEMORY = 0.25
"""The share of a lane over which the latest deviation from it dies down by 1/e."""


@compiled_as_written
def remainder(
    laid: Doubles, seen: int, latest: Doubles, timings: Doubles, trust: float, widths: Doubles, out: Doubles
) -> bool:
    """Fill `out` with each channel's mean, low and high from stage `seen` on. Returns whether all are finite.

    `laid` has the centres, then the tolerances below and above. The mean starts from the `latest` stage's
    deviation, which then dies down. Each of the `timings` lets the rest come that share sooner or later:
    the mean is over all of them, and the band is wider where they disagree.
    """
    finite = True
    for c in range(len(out)):
        centre = laid[0, c]
        deviation = latest[c] - centre[seen - 1]
        deviation = deviation if np.isfinite(deviation) else 0.0
        for ahead in range(out.shape[2]):
            stage = seen + ahead
            mean, doubt = _over_timings(centre, stage, stage - seen / 2, timings)
            mean += deviation * np.exp((-1 - ahead) / (MEMORY * len(centre)))
            if trust < 1:
                mean += (1 - trust) * (latest[c] - mean)
            low = mean - widths[c] * np.hypot(laid[1, c, stage], doubt)
            high = mean + widths[c] * np.hypot(laid[2, c, stage], doubt)
            out[c, 0, ahead], out[c, 1, ahead], out[c, 2, ahead] = mean, low, high
            finite &= np.isfinite(low) and np.isfinite(high)
    return finite


@inlined
def _over_timings(centre: Doubles, stage: int, distance: float, timings: Doubles) -> tuple[float, float]:
    """The mean and standard deviation of the centre around a stage."""
    total = squares = 0.0
    for t in range(len(timings)):
        total += _between(centre, stage + timings[t] * distance)
    mean = total / len(timings)
    for t in range(len(timings)):
        away = _between(centre, stage + timings[t] * distance) - mean
        squares += away * away
    return mean, np.sqrt(squares / len(timings))


@inlined
def _between(centre: Doubles, place: float) -> float:
    before = int(place)
    if before >= len(centre) - 1:
        return np.float64(centre[-1])
    return np.float64((centre[before + 1] - centre[before]) * (place - before) + centre[before])
