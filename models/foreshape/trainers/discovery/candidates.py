"""The candidates of one scale: stretches that recur more closely than by chance, refined into averages.

Taking a set's size from its sorted distances follows k-Motiflets. That compares all pairs of stretches,
which drawing seeds avoids. Seeds come from an excerpt of a long recording, so a short, rare and quiet
pattern can be missed. A template is always matched against all of it.
"""

from typing import NamedTuple

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from foreshape.arrays import Floats, Rows
from foreshape.trainers.discovery.merit import Scale, active_stages, merit_of
from foreshape.trainers.discovery.stages import scale_of, smoothed, stage_features, surrogate
from foreshape.trainers.discovery.templates import Template, aligned, averaged, find_matches
from foreshape.trainers.discovery.tuning import TUNING

_FLAT = 1e-4  # an RMS in a channel's units, below which single precision is too coarse
_BEYOND = 0.8  # the distance that stands for a match that chance did not find
_NEAREST = 10


class Candidate(NamedTuple):
    """`spans` are its matches' first samples and stops, best first, and `evidence` is what each brings.

    `merit` is high for a whole event, and low for a part or a faint one. `changes` is the recording's running
    sum of squared changes, in stages of `step` samples.
    """

    spans: Rows
    evidence: Floats
    merit: float
    step: int
    changes: Floats


def candidates_of(signal: Floats, length: int, random: np.random.Generator, *, trim: bool) -> list[Candidate]:
    """Those of about that many samples, in a standardised signal. With `trim`, flat ends are cut off."""
    step, stages = scale_of(length)
    plain = stage_features(signal, step)
    whole, most = smoothed(plain), int(TUNING.searched / np.sqrt(len(signal)))
    real = _excerpt(whole, most)
    copies = int(np.clip(TUNING.surrogate_stages // plain.shape[1], 1, TUNING.surrogates))
    chance = np.hstack([_excerpt(smoothed(surrogate(plain, random)), most) for _ in range(copies)])
    seeds = _seeds(real, stages, len(signal), random)
    templates = _best_averages(Scale.of(real, step), chance, seeds) if seeds else []
    if not templates:
        return []
    found = find_matches(whole, templates, TUNING.farthest)
    by_chance = find_matches(chance, templates, _BEYOND)
    scale, candidates = Scale.of(whole, step), []
    for template, own, rivals in zip(templates, found, by_chance, strict=True):
        evidence = _evidence(own.distance, rivals.distance, chance.shape[1] / whole.shape[1])
        ends = active_stages(template) if trim else (0, stages - 1)
        is_blurred = step > 1 and ends[1] + 1 - ends[0] < TUNING.least_active
        if len(evidence) >= TUNING.fewest and not is_blurred:
            best = own.where(slice(len(evidence)))
            spans = np.round(best.borders(ends, stages) * step).astype(np.int64)
            merit = merit_of(template, ends, own.where(slice(2 * _NEAREST)), scale)
            candidates.append(Candidate(spans, evidence, merit, step, scale.changes))
    return candidates


def _excerpt(features: Floats, most: int) -> Floats:
    """About `most` stages, in blocks with gaps between: half are the liveliest, and half evenly spread."""
    if features.shape[1] <= most + TUNING.block:
        return features
    count, half = features.shape[1] // TUNING.block, max(most // TUNING.block // 2, 1)
    blocks = features[:, : count * TUNING.block].reshape(len(features), count, -1)
    ranges = np.nan_to_num(np.fmax.reduce(blocks, axis=2) - np.fmin.reduce(blocks, axis=2)).sum(axis=0)
    order = np.argsort(-ranges, kind="stable")
    others = np.sort(order[half:])
    chosen = np.union1d(order[:half], others[np.arange(half) * len(others) // half])
    excerpt = blocks[:, chosen]
    excerpt[:, np.append(np.diff(chosen) > 1, False), -1] = np.nan
    return excerpt.reshape(len(features), -1)


def _seeds(features: Floats, stages: int, channels: int, random: np.random.Generator) -> list[Template]:
    """Stretches drawn in proportion to their size. Every third has one channel, as others may be noise."""
    windows = sliding_window_view(features, stages, axis=1)[:, ::3]
    variances = windows.var(axis=-1)
    curved = np.diff(windows[..., 1:-1]).var(axis=-1).sum(axis=0) > _FLAT**2  # neither flat nor straight
    running = np.where(curved, np.nan_to_num(np.sqrt(variances.sum(axis=0))), 0).cumsum()
    if not running[-1]:
        return []
    draws = (np.arange(TUNING.seeds) + random.random(TUNING.seeds)) / TUNING.seeds
    seeds = []
    for number, at in enumerate(np.unique(np.searchsorted(running, draws * running[-1]))):
        weights = np.ones(len(features))
        if number % 3 == 2:
            own = variances[:, at].reshape(-1, channels).sum(axis=0)
            weights *= np.arange(len(features)) % channels == random.choice(channels, p=own / own.sum())
        seeds.append(Template.of(windows[:, at], weights))
    return seeds


def _best_averages(real: Scale, chance: Floats, seeds: list[Template]) -> list[Template]:
    """Of each seed that stands out from chance and is new, the average of its nearest matches.

    This is the first test against chance: unlike an average, a seed has not been fitted to its matches.
    """
    found = find_matches(real.features, seeds, TUNING.farthest, bends=[0])
    by_chance = find_matches(chance, seeds, _BEYOND, bends=[0])
    stages, share, passed = seeds[0].shape.shape[1], chance.shape[1] / real.features.shape[1], []
    for seed, own, rivals in zip(seeds, found, by_chance, strict=True):
        others = own.distance[1:]  # the first is the seed itself
        ratios = _log_ratios(others, rivals.distance, share, TUNING.seed_floor) - TUNING.seed_margin
        evidence = np.arange(len(others) + 1) * np.append(0, ratios)  # of the nearest 0, 1, 2 ...
        if (count := int(evidence.argmax())) >= TUNING.fewest - 1 and evidence[count] > TUNING.seed_evidence:
            nearest = own.where(slice(min(count + 1, TUNING.averaged)))
            average = averaged(aligned(real.features, nearest, stages), seed.weights)
            rank = np.sqrt(evidence[count]) * merit_of(average, active_stages(average), nearest, real)
            passed.append((rank, average, nearest.start, own.start[own.distance <= 2 * nearest.distance[-1]]))
    averages, known = list[Template](), np.zeros(0)
    for _, average, nearest_starts, starts in sorted(passed, key=lambda one: -one[0]):
        repeated = (np.abs(nearest_starts[:, None] - known) < stages / 6).any(axis=1)
        if len(averages) < TUNING.refined and repeated.mean() <= 0.5:
            averages.append(average)
            known = np.append(known, starts)
    return averages


def _evidence(distances: Floats, by_chance: Floats, share: float) -> Floats:
    """Of each match that counts as an occurrence. Chance has had `share` times as many stages."""
    if not len(distances):
        return distances
    evidence = _log_ratios(distances, by_chance, TUNING.false_share * share, TUNING.floor) - TUNING.margin
    reach = TUNING.spread * (np.median(distances[:_NEAREST]) + TUNING.floor)
    return evidence[: np.argmin(np.append((evidence > 0) & (distances < reach), False))]


def _log_ratios(distances: Floats, by_chance: Floats, share: float, floor: float) -> Floats:
    """The k-th distance is set against chance's of the rank `share` times k."""
    ranks = ((np.arange(len(distances)) + 1) * share).astype(np.int64)
    rivals = np.append(by_chance, _BEYOND)[np.minimum(ranks, len(by_chance))]
    return np.asarray(np.log((rivals + floor) / (distances + floor)))
