"""Weighted ellipsoids over scaled inputs, their pruning, and their two radii (Hwang, eq. 1 to 3)."""

from dataclasses import dataclass
from typing import Self

import numpy as np

from foreshape.arrays import Floats, Mask, Rows

_RIMS = np.geomspace(1, 1e-4, 81)  # widest first, so that it wins a tie


@dataclass(frozen=True, eq=False)
class Clusters:
    """One row for each cluster. The radius is folded into the weights, so each border is at distance 1."""

    centres: Floats
    weights: Floats  # 0 drops an input

    def __len__(self) -> int:
        return len(self.centres)

    def only(self, chosen: Mask | Rows) -> Self:
        return type(self)(self.centres[chosen], self.weights[chosen])

    def narrowed(self, used: Mask) -> Self:
        """Over the used inputs alone."""
        return type(self)(self.centres[:, used], self.weights[:, used])

    def widened(self, used: Mask) -> Self:
        """Over all inputs again, with no weight on those that `narrowed` took away."""
        places = np.eye(len(used))[used]
        return type(self)(self.centres @ places, self.weights @ places)

    def distances(self, points: Floats) -> Floats:
        """Eq. 2, as (clusters, points)."""
        pulls = self.weights * self.centres
        squares = self.weights @ (points**2).T - 2 * pulls @ points.T
        return np.asarray(np.sqrt((squares + (pulls * self.centres).sum(axis=1)[:, None]).clip(0)))

    def holds(self, points: Floats) -> Mask:
        """Which points eq. 3 predicts an event for."""
        return np.asarray((self.distances(points) <= 1).any(axis=0))


def membership(distance: Floats, rim: float) -> Floats:
    """Eq. 1, between the radii 1 - rim and 1 + rim."""
    return ((1 + rim - distance) / (2 * rim)).clip(0, 1)


def prune(clusters: Clusters, events: Floats) -> Clusters:
    """Delete each cluster that holds no event of its own, the smallest first."""
    held = clusters.distances(events) <= 1
    for index in held.sum(axis=1).argsort(kind="stable"):
        if not (held[index] & (held.sum(axis=0) == 1)).any():
            held[index] = False
    return clusters.only(np.asarray(held.any(axis=1)))


def centre_borders(clusters: Clusters, points: Floats, happened: Mask) -> Clusters:
    """Move each border halfway between its outermost event and the next non-event. No error is added."""
    distances = clusters.distances(points)
    refused = ~happened & (distances > 1).all(axis=0)
    inner = distances.max(axis=1, where=happened & (distances <= 1), initial=0)
    outer = distances.min(axis=1, where=refused, initial=np.inf)
    radii = np.where(np.isfinite(outer), (inner + outer) / 2, 1)
    return Clusters(clusters.centres, clusters.weights / radii[:, None] ** 2)


def fit_rims(clusters: Clusters, points: Floats, happened: Mask) -> list[float]:
    """For each cluster, the rim whose memberships are nearest to what happened, by least squares.

    The border stays midway between the radii, so no prediction changes. Where it parts the events
    from the rest, the rim is the widest that leaves every point crisp.
    """
    distances = clusters.distances(points)
    holders = (distances <= 1).sum(axis=0)
    rims = []
    for distance in distances:
        own = (holders == (distance <= 1)) & (distance < 2)  # no other cluster decides these
        near, truth = distance[own], happened[own]
        rims.append(float(_RIMS[np.argmin([((membership(near, rim) - truth) ** 2).sum() for rim in _RIMS])]))
    return rims
