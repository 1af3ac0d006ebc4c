"""Bringing channels that were recorded at another rate onto a recording's rows (section 7.3)."""

from dataclasses import replace
from typing import Any

import numpy as np

from foreshape.arrays import Floats
from foreshape.errors import InputError
from foreshape.names import listed
from foreshape.recognition import in_order
from foreshape.recording import Recording, as_recording

Anchors = tuple[tuple[int, int], tuple[int, int]]


def align(data: Any, other: Any, anchors: Anchors | None = None, *, spline: bool = False) -> Recording:
    """Add channels that were recorded at another rate to a recording's rows.

    Each row gets the other recording's latest reading, as it would live. A live stream must then deliver
    its channels aligned, or the model needs a period.

    Args:
        data: The recording whose rows are kept.
        other: The recording whose channels are added.
        anchors: Two pairs (row of `data`, row of `other`) that are the same instant. They also correct a
            clock that runs fast. Without them times decide, or else the two begin and end together.
        spline: Use the dissertation's cubic spline. It reads later readings too, so the metrics may be
            better than live ones.

    Returns:
        The channels of both. Those of `other` are missing where it does not reach.

    Raises:
        InputError: The two share a channel's name or do not overlap, or the anchors do not rise within them.
    """
    main, second = as_recording(data), as_recording(other)
    if shared := [name for name in second.channels if name in main.channels]:
        raise InputError(f"both recordings have {listed(shared)}; rename or remove one")
    if min(len(main), len(second)) < 2:
        raise InputError("aligning needs at least two rows in each recording")
    values = second.values
    if anchors is None and main.times is not None and second.times is not None:
        kept = in_order(second.times)
        values, clock = values[kept], second.times[kept]
        known, wanted = (clock - clock[0]).astype(float), (main.times - clock[0]).astype(float)
    else:
        (first, start), (last, end) = anchors or ((0, 0), (len(main) - 1, len(second) - 1))
        if not (0 <= first < last < len(main) and 0 <= start < end < len(second)):
            raise InputError(
                f"the anchors must rise and lie within the two, of {len(main):,} and {len(second):,} rows"
            )
        known = np.arange(len(second), dtype=float)
        wanted = start + (np.arange(len(main)) - first) * (end - start) / (last - first)
    columns = np.column_stack([_resampled(known, column, wanted, spline) for column in values.T])
    if np.isnan(columns).all():
        raise InputError("the two recordings do not overlap; check their times, or give anchors")
    return replace(main, values=np.hstack([main.values, columns]), channels=main.channels + second.channels)


def _resampled(known: Floats, values: Floats, wanted: Floats, spline: bool) -> Floats:
    result = values[np.searchsorted(known, wanted, side="right") - 1]
    present = np.isfinite(values)
    if spline and present.sum() > 1:
        from scipy.interpolate import CubicSpline

        curve = CubicSpline(known[present], values[present], extrapolate=False)
        result = np.where(np.isnan(result), np.nan, curve(wanted))
    usual = np.median(np.diff(known)) if len(known) > 1 else 0
    return np.where((wanted >= known[0]) & (wanted <= known[-1] + usual), result, np.nan)
