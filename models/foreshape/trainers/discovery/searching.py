"""`search`: the stretches that look most like one."""

from collections.abc import Sequence
from numbers import Integral
from typing import Any, NamedTuple

import numpy as np

from foreshape.errors import InputError
from foreshape.labels import as_labels
from foreshape.recording import as_recording
from foreshape.trainers.discovery.settings import MAX_LENGTH
from foreshape.trainers.discovery.signals import Signal, signal_of
from foreshape.trainers.discovery.stages import scale_of, smoothed, stage_features
from foreshape.trainers.discovery.templates import Template, find_matches
from foreshape.trainers.discovery.tuning import TUNING

MIN_LENGTH = 4
MAX_TOP = 100_000
_HALF_DEGREE = 0.2  # the distance at which the degree is 0.5


class Match(NamedTuple):
    """A stretch that `search` found.

    Attributes:
        start: Its first tick.
        end: Its last tick.
        degree: 1 for the same shape, and 0.5 at a correlation of 0.8.
    """

    start: int
    end: int
    degree: float


def search(
    values: Any,
    like: tuple[Any, Any],
    *,
    top: int = 10,
    times: Any = None,
    columns: Sequence[str] | None = None,
    rate_of: Sequence[str] = (),
    period: float | None = None,
    hold: float | None = None,
) -> list[Match]:
    """Rank the stretches of a recording that look like one of them.

    A match may have any level, 0.77 to 1.3 times the length, and a middle that comes 7% early or late.
    Its distance is 1 less the correlation, plus a little for another size. Two matches share at most
    about 15% of their length.

    Args:
        values: A recording: an array, a dict of channels, a data frame, or what `read` returns.
        like: The first and the last tick of the stretch, as positions or times. It may have 4 to 300,000
            samples. A channel with a gap of over 5 samples in it is left out.
        top: The most matches to return, up to 100,000.
        times: Each tick's time, where `values` has none.
        columns: As for `discover`.
        rate_of: As for `discover`.
        period: As for `discover`.
        hold: As for `discover`.

    Returns:
        The best matches first, however poor they are. The stretch itself is not among them.

    Raises:
        InputError: The stretch is flat, too short, too long or outside the recording.
    """
    recording = as_recording(values, times, columns, several=True)
    if isinstance(like, str) or not np.iterable(like) or len(like := tuple(like)) != 2:
        raise InputError("give the stretch to look for as (start, end)")
    try:
        [(start, end, _)] = as_labels([(*like, "")], recording)
    except InputError as error:
        raise InputError(f"the stretch to look for: {str(error).rpartition('): ')[2]}") from None
    counters = [rate_of] if isinstance(rate_of, str) else rate_of
    return look_alikes(signal_of(recording, columns, counters, period, hold), start, end, top)


def look_alikes(signal: Signal, start: int, end: int, top: int) -> list[Match]:
    """The `top` matches of the stretch from the tick `start` to the tick `end`."""
    if not isinstance(top, Integral) or not 1 <= top <= MAX_TOP:
        raise InputError(f"`top=` is a whole number from 1 to {MAX_TOP:,}")
    first, last = np.searchsorted(signal.samples.last, [start, end]).tolist()
    length = min(last + 1, len(signal.samples.last)) - first
    if not MIN_LENGTH <= length <= MAX_LENGTH:
        raise InputError(
            f"the stretch to look for has {length:,} sample(s); give {MIN_LENGTH} to {MAX_LENGTH:,}"
        )

    step, _ = scale_of(length)
    offset, (at, stages) = first % step, (first // step, length // step)  # stages begin where it does
    features = smoothed(stage_features(signal.values[:, offset:], step))
    stretch = features[:, at : at + stages]
    known = ~np.isnan(stretch).any(axis=1)
    template = Template.of(np.where(known[:, None], stretch, 0), known.astype(float))
    if template.size < 1e-9:
        raise InputError("the stretch to look for is flat, or has a gap; choose one with a shape")
    margin = int(TUNING.overlap * stages)
    features[:, at + margin : at + stages - margin] = np.nan
    found = find_matches(features, [template])[0].where(slice(top + 2))  # its own two ends may be there
    spans = np.column_stack([found.start, found.start + found.length]).astype(np.int64) * step + offset
    degrees = (1 / (1 + found.distance / _HALF_DEGREE)).round(4)
    matches = map(Match, *signal.ticks(spans).T.tolist(), degrees.tolist())
    return [own for own in matches if not start <= (own.start + own.end) / 2 <= end][:top]
