"""Splitting a pattern whose occurrences fall into clearly different kinds."""

import numpy as np
from scipy.cluster.hierarchy import fcluster, linkage
from scipy.ndimage import convolve1d
from scipy.spatial.distance import squareform

from foreshape.arrays import Floats, Rows
from foreshape.trainers.discovery.selection import Group
from foreshape.trainers.discovery.stages import scale_of, smoothed, stage_features
from foreshape.trainers.discovery.templates import Matches, Template, aligned, averaged, find_matches
from foreshape.trainers.discovery.tuning import TUNING

_LOCAL_MEAN = np.bartlett(19) / np.bartlett(19).sum()


def split(signal: Floats, group: Group, most: int) -> list[Group]:
    """Into at most so many clusters, by Ward's method, if their silhouette is high enough."""
    if not TUNING.clustered[0] <= len(group.spans) <= TUNING.clustered[1]:
        return [group]
    distances = np.sqrt(_distances(signal, group) + TUNING.floor)
    np.fill_diagonal(distances, 0)
    tree = linkage(squareform(distances), "ward")
    cuts = [fcluster(tree, count, "maxclust").astype(np.int64) - 1 for count in range(2, most + 1)]
    scores = [_silhouette(distances, clusters) - TUNING.cluster_cost * clusters.max() for clusters in cuts]
    if max(scores, default=0) < TUNING.silhouette:
        return [group]
    clusters = cuts[int(np.argmax(scores))]
    return [group.where(clusters == own) for own in np.flatnonzero(np.bincount(clusters) >= TUNING.fewest)]


def _distances(signal: Floats, group: Group) -> Floats:
    """Between all occurrences, each matched against the surroundings of each other."""
    step, stages = scale_of(group.length)
    features = smoothed(stage_features(signal, step))
    local = convolve1d(features, _LOCAL_MEAN, axis=1)
    features = features - TUNING.detail * np.where(np.isnan(local), features, local)
    stretches = aligned(features, Matches.at(group.spans, step), stages)
    weights = averaged(stretches, np.ones(len(features))).weights
    around = group.spans.sum(axis=1, keepdims=True) // (2 * step) + np.arange(-stages, stages)
    surroundings = features[:, around.clip(0, features.shape[1] - 1)]
    surroundings[..., -1] = np.nan
    templates = [Template.of(own, weights) for own in stretches]
    distances = np.ones((len(templates), len(templates)))
    for row, own in zip(
        distances, find_matches(surroundings.reshape(len(features), -1), templates), strict=True
    ):
        np.minimum.at(row, own.start.astype(np.int64) // (2 * stages), own.distance)
    return np.asarray(np.minimum(distances, distances.T))


def _silhouette(distances: Floats, clusters: Rows) -> float:
    """Rousseeuw's mean, in which those count as 0 whose cluster is very small, or very near another."""
    sizes, own = np.bincount(clusters), (np.arange(len(clusters)), clusters)
    if len(sizes) < 2:
        return 0.0
    sums = distances @ np.eye(len(sizes))[clusters]
    within, means = sums[own] / np.maximum(sizes[clusters] - 1, 1), sums / sizes
    means[own] = np.inf
    between = means.min(axis=1)
    counts = (sizes[clusters] > TUNING.fewest) & (between**2 > TUNING.least_apart + TUNING.floor)
    return float(np.mean((between - within) / np.maximum(within, between) * counts))
