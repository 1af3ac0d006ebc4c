"""The trading simulation of section 8.3.2."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from foreshape.arrays import Floats, Mask, Rows
from foreshape.errors import InputError
from foreshape.names import shown
from foreshape.trainers.events import Dataset
from foreshape.trainers.tsdm.walk import Walk

_YEAR_NANOS = 365.25 * 86_400e9
_ROWS_A_YEAR = 252


@dataclass(frozen=True, eq=False)
class Strategy:
    """What one unit of money grew to, at each of the simulation's moments."""

    name: str
    gross: Floats
    net: Floats


@dataclass(frozen=True, eq=False)
class Trading:
    """`moments` are times where every recording has them, and otherwise rows."""

    price: str
    moments: Rows
    timed: bool
    years: float
    strategies: list[Strategy]

    def metrics(self) -> dict[str, dict[str, float | None]]:
        """Each strategy's return, as a share. Less than a month is not made into a year."""
        return {
            strategy.name: {
                "before_costs": float(strategy.gross[-1] - 1),
                "after_costs": float(strategy.net[-1] - 1),
                "yearly_after_costs": (
                    float(strategy.net[-1] ** (1 / self.years) - 1) if self.years > 1 / 12 else None
                ),
            }
            for strategy in self.strategies
        }


def require_prices(dataset: Dataset) -> None:
    """The first column that the event reads is the price."""
    name, prices = dataset.event.columns[0], dataset.prices
    if (prices <= 0).any():
        raise InputError(
            f"`trade=` takes {shown(name)}, the event's first column, for a price: it must be above 0"
        )
    if np.isfinite(prices[dataset.split :]).sum() < 2:
        raise InputError("`trade=` needs held-out rows to trade on; lower `train=`")


def simulate(walks: Sequence[Walk], cost: float, interest: float) -> Trading:
    """Split the money evenly among the recordings with a prediction, for as long as the event's horizon.

    With none, it earns `interest` a year. `cost` is the share that buying and selling again takes.
    """
    timed = all(walk.dataset.times is not None for walk in walks)
    clocks = [_clock(walk.dataset, timed) for walk in walks]
    moments = np.unique(np.concatenate(clocks))
    hold = max(1, walks[0].dataset.event.horizon)
    prices, signals = np.full((len(moments), len(walks)), np.nan), np.zeros((len(moments), len(walks)))
    for place, (walk, clock) in enumerate(zip(walks, clocks, strict=True)):
        rows, dataset = np.searchsorted(moments, clock), walk.dataset
        prices[rows, place] = dataset.prices[dataset.split :]
        signals[rows, place] = walk.predicted[dataset.split :]
    quoted = np.isfinite(prices)
    latest = np.maximum.accumulate(np.where(quoted, np.arange(len(moments))[:, None], 0))
    prices = np.take_along_axis(prices, latest, axis=0)  # a missing price stays at the last one
    listed = np.isfinite(prices[:-1]) & (latest[:-1] < latest[-1])
    returns = np.where(listed, prices[1:] / prices[:-1] - 1, 0)
    raised = np.pad((signals * quoted).cumsum(axis=0), ((hold, 0), (0, 0)))
    wanted = (raised[hold:] > raised[:-hold])[:-1] & listed
    years = np.diff(moments) / (_YEAR_NANOS if timed else _ROWS_A_YEAR)

    def follow(name: str, held: Mask) -> Strategy:
        count = held.sum(axis=1)
        invested = 1 + (returns * held).sum(axis=1) / np.maximum(count, 1)
        growth = np.where(count > 0, invested, (1 + interest) ** years)
        return Strategy(
            name, _grown(growth), _grown(growth * np.where(count > 0, (1 - cost) ** (1 / hold), 1))
        )

    kept = _grown(1 + returns).mean(axis=1)
    strategies = [
        follow("in a cluster", wanted),
        follow("not in a cluster", ~wanted & listed),
        Strategy("buy and hold", kept, kept * (1 - cost)),
    ]
    return Trading(walks[0].dataset.event.columns[0], moments, timed, math.fsum(years), strategies)


def _clock(dataset: Dataset, timed: bool) -> Rows:
    clock = dataset.times if timed and dataset.times is not None else np.arange(len(dataset.points))
    return clock[dataset.split :]


def _grown(growth: Floats) -> Floats:
    return np.insert(growth.cumprod(axis=0), 0, 1, axis=0)
