"""The phase space of lagged channels, balls in it, and the corridor that each ball is."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from pydantic import JsonValue

from foreshape.arrays import Floats, Mask
from foreshape.errors import InputError
from foreshape.evaluation.events.expression import shifted, spell
from foreshape.model import Corridor
from foreshape.model.parts import MAX_CHANNELS, MAX_STAGES

MAX_COORDINATES = 256


@dataclass(frozen=True, eq=False)
class Ball:
    """The points x with sum(|(x - centre) / reach| ** p) <= 1, in the channels' own units.

    An infinite reach drops its coordinate. A point that lacks any other coordinate is outside.
    """

    centre: Floats
    reach: Floats
    p: float = 2.0
    rim: float | None = None

    @property
    def used(self) -> Mask:
        return np.isfinite(self.reach)

    def distance(self, points: Floats) -> Floats:
        """1 on its surface, and NaN for a point that lacks a coordinate."""
        with np.errstate(over="ignore"):
            offsets = (points[:, self.used] - self.centre[self.used]) / self.reach[self.used]
            return np.asarray(np.linalg.norm(offsets, ord=self.p, axis=1))

    def holds(self, points: Floats) -> Mask:
        return self.distance(points) <= 1


@dataclass(frozen=True)
class Embedding:
    """Which past samples make a point. `lags` has one tuple for each channel; lag 0 is the present."""

    channels: tuple[str, ...]
    lags: tuple[tuple[int, ...], ...]

    def __post_init__(self) -> None:
        if not 1 <= len(self.channels) <= MAX_CHANNELS:
            raise InputError(
                f"{len(self.channels)} input columns: choose 1 to {MAX_CHANNELS} with `columns=`"
            )
        for channel, lags in zip(self.channels, self.lags, strict=True):
            if not lags or len(set(lags)) < len(lags) or min(lags) < 0 or max(lags) >= MAX_STAGES:
                raise InputError(f"the lags of {channel!r} must differ and lie from 0 to {MAX_STAGES - 1:,}")
        if len(self.coordinates) > MAX_COORDINATES:
            raise InputError(
                f"the inputs and their lags make {len(self.coordinates):,} dimensions; "
                f"use at most {MAX_COORDINATES}"
            )

    @cached_property
    def coordinates(self) -> list[tuple[int, int]]:
        """The (channel's index, lag) of each coordinate: channel by channel, lags as given."""
        return [(channel, lag) for channel, lags in enumerate(self.lags) for lag in lags]

    @property
    def names(self) -> list[str]:
        """Each coordinate as an expression writes it, such as `x[-6]`."""
        return [spell(self.channels[channel], -lag) for channel, lag in self.coordinates]

    @property
    def memory(self) -> int:
        """The largest lag."""
        return max(map(max, self.lags))

    def record(self) -> JsonValue:
        """Each channel's lags."""
        return {channel: list(lags) for channel, lags in zip(self.channels, self.lags, strict=True)}

    def points(self, samples: Floats) -> Floats:
        """One point for each sample, with NaN where a lag reaches before the first."""
        return np.column_stack([shifted(samples[:, channel], -lag) for channel, lag in self.coordinates])

    def corridor(self, ball: Ball) -> Corridor:
        """The corridor whose complete membership is at least 0.5 on exactly the ball's points."""
        channels, lags = np.array(self.coordinates)[ball.used].T
        shape = (len(self.channels), lags.max() + 1)
        cells = (channels, lags.max() - lags)
        centre, tolerance, weight = np.zeros(shape), np.ones(shape), np.zeros(shape)
        centre[cells] = ball.centre[ball.used]
        tolerance[cells] = ball.reach[ball.used] / len(lags) ** (1 / ball.p)  # the automaton takes a mean
        weight[cells] = 1
        if max(np.abs(centre).max(), tolerance.max(), 1 / tolerance.min()) > 1e100:
            raise InputError("a model holds sizes from 1e-100 to 1e100; rescale the input columns")
        return Corridor(
            centre=centre.tolist(),
            tolerance=tolerance.tolist(),
            weight=weight.tolist(),
            exponent="crisp" if np.isinf(ball.p) else float(ball.p),
            rim=ball.rim,
        )
