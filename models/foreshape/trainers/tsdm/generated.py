"""Generated series in the manner of the dissertation's, for trying the method out."""

import numpy as np

from foreshape.arrays import Floats

_HUM = (0.0, 0.4, 0.8)
_QUAKE = 4.7


def seismic(rows: int, seed: int = 0) -> Floats:
    """Generate a hum that jumps among three levels, with quakes, under uniform noise.

    A step from the highest level to the middle one is followed by a quake, and nothing else is. So
    one sample cannot foretell it, and two can (Povinelli, section 5.4).

    Args:
        rows: The length of the series.
        seed: The same seed gives the same series.

    Returns:
        The values. A quake is one above 4.
    """
    rng = np.random.default_rng(seed)
    series = [0.0, 0.0]
    while len(series) < rows:
        series.append(_QUAKE if series[-2:] == [_HUM[2], _HUM[1]] else _HUM[rng.integers(3)])
    return np.add(series[:rows], rng.uniform(0, 0.2, rows), dtype=float)


def droplets(rows: int, seed: int = 0) -> dict[str, Floats]:
    """Generate the channels of a simulated welder (Povinelli, chapter 7).

    A droplet grows until it necks and the voltage rises, until a pulse of current pinches it off, or
    until it touches the pool and the voltage falls. One release in ten gives no sign, and a pulse
    leaves a small droplet in place. The camera's zero drifts, which `recalibrate:10` removes.

    Args:
        rows: The length of each channel.
        seed: The same seed gives the same series.

    Returns:
        `stickout`, `voltage`, `current`, and a `release` of 0 or 1.
    """
    rng = np.random.default_rng(seed)
    length, release = np.zeros(rows), np.zeros(rows)
    voltage, current = 280 + rng.normal(0, 5, rows), 200 + rng.normal(0, 6, rows)
    start = 0
    while start < rows:
        life, cause = (
            int(rng.integers(12, 22)),
            rng.choice(["neck", "pulse", "touch", "none"], p=[0.3] * 3 + [0.1]),
        )
        last = start + life - 1
        length[start : last + 1] = (np.arange(life) * rng.uniform(1.5, 2))[: rows - start]
        current[start + 3 : start + 4] += 45 * (rng.random() < 0.3)
        voltage[last - 1 : last + 1] += 14 * (cause == "neck")
        voltage[last : last + 1] += 16 * (cause == "neck") - 35 * (cause == "touch")
        current[last : last + 1] += 45 * (cause == "pulse")
        release[last + 1 : last + 2] = 1
        start += life
    stickout = length + rng.normal(0, 0.3, rows).cumsum() + rng.normal(0, 0.7, rows)
    return {"stickout": stickout, "voltage": voltage, "current": current, "release": release}
