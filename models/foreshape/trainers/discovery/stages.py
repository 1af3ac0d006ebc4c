"""A recording at one scale: each channel's mean and spread in every stage, and the same by chance."""

import numpy as np

from foreshape.arrays import Floats, Rows
from foreshape.trainers.discovery.tuning import TUNING

_OUTLIER = 100.0  # in a channel's units


def standardised(values: Floats) -> Floats:
    """(channels, samples), each about its median and in units of its spread, which no outlier sways."""
    rows = np.full(values.shape[::-1], np.nan)
    for row, column in zip(rows, values.T, strict=True):
        if len(known := column[~np.isnan(column)]):
            low, middle, high = np.quantile(known, [0.001, 0.5, 0.999], method="nearest")
            size = max(high - middle, middle - low) or np.abs(known - middle).max() or 1.0
            with np.errstate(over="ignore"):
                unit = np.std((known.clip(low, high) - middle) / size) or 1.0
                row[:] = ((column - middle) / size / unit).clip(-_OUTLIER, _OUTLIER)
    return rows


def scale_of(length: float) -> tuple[int, int]:
    """The samples in a stage, and the stages, of a template of that many samples."""
    step = max(1, round(length / TUNING.stages))
    return step, round(length / step)


def stage_features(signal: Floats, step: int) -> Floats:
    """The channels' means over each `step` samples, then their standard deviations.

    The second kind keeps what means erase, such as the envelope of a sound or a vibration.
    """
    if step == 1:
        return signal
    stages = signal[:, : signal.shape[1] // step * step].reshape(len(signal), -1, step)
    return np.concatenate([stages.mean(axis=2), stages.std(axis=2)])


def smoothed(features: Floats) -> Floats:
    """So that it matters little where the borders of stages fall. A gap grows no wider."""
    padded = np.pad(features, ((0, 0), (1, 1)), mode="edge")
    means = (padded[:, :-2] + 2 * features + padded[:, 2:]) / 4
    return np.where(np.isnan(means), features, means)


def surrogate(features: Floats, random: np.random.Generator) -> Floats:
    """What chance would give: an autoregression of each feature, driven by its own innovations, shuffled.

    All features are shuffled alike. Noise, drift, jumps and spikes stay as common as they were, and only
    their order is lost. The surrogate of a sine wave is one too, so that is found poorly or not at all.
    """
    from scipy.signal import lfilter  # it takes a second to load, and `search` does without

    known = ~np.isnan(features).any(axis=0)
    result = np.full(features.shape, np.nan)
    if known.sum() > 4 * TUNING.order:
        order = _shuffled(int(known.sum()), random)
        for row, own in zip(result, features[:, known], strict=True):
            centred = own - own.mean()
            may_wander = centred[1:] @ centred[:-1] > TUNING.memory * (centred @ centred)
            roots = [[1.0], [1.0, -1.0]] if may_wander else [[1.0]]
            fits = [_autoregression(centred, root) for root in roots]
            polynomial, innovations = min(fits, key=lambda fit: np.abs(fit[1]).mean())
            row[known] = lfilter([1.0], polynomial, innovations[order])
    return result


def _shuffled(count: int, random: np.random.Generator) -> Rows:
    """Stages stay near, so that calm and wild times stay apart, and in pairs, since a jump shows in two."""
    places = np.arange(count) + random.normal(0, TUNING.shuffle, count)
    return np.argsort(places[np.arange(count) // 2 * 2], kind="stable")


def _autoregression(values: Floats, root: list[float]) -> tuple[Floats, Floats]:
    """The polynomial and innovations of the values, or of their changes. Burg's method keeps it stable."""
    forward = backward = np.convolve(values, root, "valid")
    polynomial = np.ones(1)
    for _ in range(TUNING.order):
        forward, backward = forward[1:], backward[:-1]
        reflection = -2 * (forward @ backward) / (forward @ forward + backward @ backward or 1.0)
        forward, backward = forward + reflection * backward, backward + reflection * forward
        polynomial = np.append(polynomial, 0) + reflection * np.append(polynomial, 0)[::-1]
    return np.convolve(polynomial, root), np.pad(forward, (len(values) - len(forward), 0))
