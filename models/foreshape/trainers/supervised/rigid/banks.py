"""The check's features: which views and dilations it gets, and their biases."""

from itertools import combinations

import numpy as np

from foreshape.arrays import Floats
from foreshape.model import Bank
from foreshape.model.check import View
from foreshape.recognition.rigid.candidates import Counts, features
from foreshape.trainers.supervised.rigid.tuning import TUNING
from foreshape_kernels.recognition.rigid.verify import FILTERS, POINTS, TAPS

# (view, dilation), the most telling first: many channels get only the first few each.
_VIEWS: list[tuple[View, int]] = [
    ("shape", 4),
    ("size", 6),
    ("shape", 7),
    ("shape", 2),
    ("size", 3),
    ("shape", 1),
    ("size", 8),
    ("size", 1),
    ("shape", 5),
    ("shape", 3),
]
_GOLDEN = (5**0.5 - 1) / 2
_FILTERS = np.array([[(tap in high) - 1 / 3 for tap in range(TAPS)] for high in combinations(range(TAPS), 3)])


def banks_for(points: Floats, absolute: bool) -> list[Bank]:
    """Banks in scaled units. Biases are quantiles of each filter's outputs on `points`, evenly spread.

    Only where the level is `absolute` may a check see it.
    """
    channels = points.shape[2]
    banks: list[Bank] = []
    for wanted, dilation in _VIEWS[: max(TUNING.banks // channels, 2 if channels <= TUNING.banks else 1)]:
        view: View = "raw" if absolute and wanted == "size" and dilation > 4 else wanted
        for channel in range(channels):
            signal = points[:, :, channel]
            if view != "raw":
                signal = signal - signal.mean(axis=1, keepdims=True)
            if view == "shape":
                signal = signal / np.maximum(signal.std(axis=1, keepdims=True), 1e-12)
            padded = np.pad(signal, ((0, 0), (TAPS // 2 * dilation,) * 2))
            taps = np.stack(
                [padded[:, tap * dilation : tap * dilation + POINTS].ravel() for tap in range(TAPS)]
            )
            outputs = _FILTERS @ taps
            shares = 0.05 + 0.9 * ((len(banks) * FILTERS + np.arange(1, FILTERS + 1)) * _GOLDEN % 1)
            ranks = (shares * outputs.shape[1]).astype(int)
            biases = np.array([np.partition(own, at)[at] for own, at in zip(outputs, ranks, strict=True)])
            # The odd last digit keeps a bias off the outputs of flat or stepped signals.
            biases = (biases.round(3) + 0.00013).round(5)
            banks.append(Bank(channel=channel, view=view, dilation=dilation, biases=biases.tolist()))
    return banks


def features_of(banks: list[Bank], points: Floats) -> Counts:
    count, _, channels = points.shape
    stops = np.arange(1, count + 1) * POINTS
    return features(banks, points.reshape(-1, channels), stops, np.full(count, POINTS))


def in_units(banks: list[Bank], units: tuple[Floats, Floats]) -> list[Bank]:
    """The banks for samples in the stream's own units."""
    level, size = units
    return [
        b.model_copy(update={"origin": float(level[b.channel]), "scale": float(1 / size[b.channel])})
        for b in banks
    ]
