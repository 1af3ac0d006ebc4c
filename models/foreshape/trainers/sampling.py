"""From a recording's ticks to the samples that an event and the automaton see."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from foreshape.arrays import Floats, Rows
from foreshape.errors import InputError
from foreshape.model import Filter
from foreshape.recognition import prepare
from foreshape.recording import Recording

FilterChoice = str | Filter | None
Filters = FilterChoice | Mapping[str, FilterChoice]
"""One filter for all inputs, or one for each named input."""


@dataclass(frozen=True)
class Sampling:
    """The preparation that training shares with the live model."""

    period: float | None = None
    filters: tuple[Filter, ...] = ()

    @property
    def max_gap(self) -> int:
        """On a grid, a slow input keeps its value for a few samples. Elsewhere nothing is made up."""
        return 0 if self.period is None else 5

    def inputs(self, recording: Recording) -> tuple[Floats, Rows]:
        """The filtered samples, and the tick on which each becomes known."""
        return prepare(
            recording.values,
            recording.times,
            period=self.period,
            max_gap=self.max_gap,
            filters=list(self.filters),
        )


def choose_filters(given: Filters, channels: Sequence[str], times: Rows | None = None) -> tuple[Filter, ...]:
    """One filter for each channel, or none at all. A rate is per usual step of the `times`."""
    named = given if isinstance(given, Mapping) else dict.fromkeys(channels, given)
    for name in named.keys() - set(channels):
        raise InputError(f"a filter names {name!r}, which is not an input: {', '.join(map(repr, channels))}")
    filters = tuple(_filter(named.get(channel), times) for channel in channels)
    return filters if any(chosen.kind != "none" for chosen in filters) else ()


def _filter(choice: FilterChoice, times: Rows | None) -> Filter:
    if isinstance(choice, Filter):
        return choice
    kind, _, drop = (choice or "none").partition(":")
    steps = np.diff(times if times is not None and kind == "rate" and not drop else [])
    if (steps > 0).any():
        return Filter(kind="rate", per=float(np.median(steps[steps > 0])) / 1e9)
    try:
        return Filter.model_validate({"kind": kind, "drop": float(drop) if drop else None})
    except ValueError:
        raise InputError(
            f"there is no filter {choice!r}; use none, difference, percentage, log-difference, rate, "
            "or recalibrate:DROP with a DROP above 0"
        ) from None
