"""The demo's generated signals. Each takes a number of ticks and a seed."""

from itertools import cycle

import numpy as np

from foreshape.arrays import Floats

TEMPLATES = ["head-and-shoulders", "double-top", "double-bottom", "bull-flag"]


def _surge(phase: Floats) -> Floats:
    shape: Floats = 2.6 * np.exp(-(((phase - 0.24) / 0.11) ** 2))
    shape += np.sin(7 * np.pi * phase) * np.sin(np.pi * phase) ** 2
    return shape


def _stall(phase: Floats) -> Floats:
    return np.interp(phase, [0, 0.12, 0.3, 0.42, 0.72, 0.84, 1], [0, -1.1, -0.9, -2.2, -2.0, 0.9, 0])


def pump(ticks: int, seed: int) -> tuple[Floats, list[tuple[int, int, str]]]:
    """A wandering pressure with surges and stalls of varying size and tempo, and their labels.

    Now and then a surge breaks off, which is what makes a warning fade.
    """
    random = np.random.default_rng(seed)
    clock = np.arange(ticks)
    values = 6 + 0.4 * np.sin(clock / 310) + 0.06 * np.sin(clock / 6) + random.normal(0, 0.05, ticks)
    kinds = cycle(["surge", "stall", "surge", "surge", "stall", "broken", "surge", "stall"])
    labels, start = [], 80
    while start + (length := int(random.integers(135, 165))) < ticks:
        kind = next(kinds)
        phase = np.linspace(0, 1, length)
        shape = _stall(phase) if kind == "stall" else _surge(phase)
        if kind == "broken":
            shape = np.where(phase < 0.7, shape, np.interp(phase, [0.7, 0.76, 0.9, 1], [0.2, 2.4, 2.2, 0]))
        else:
            labels.append((start, start + length - 1, kind))
        values[start : start + length] += random.uniform(0.85, 1.2) * shape
        start += length + int(random.integers(50, 130))
    return values, labels


def gearbox(ticks: int, seed: int) -> tuple[Floats, list[tuple[int, int, str]]]:
    """A rumble that chatters now and then, for a short while or a long one, and the labels of that.

    A chatter is a fast tone and then a slower one. It has no shape, and is fainter than the rumble.
    """
    random = np.random.default_rng(seed)
    rumble = np.convolve(random.normal(0, 0.3, ticks + 23), np.hanning(24), "valid")
    values, labels, start = rumble + random.normal(0, 0.05, ticks), [], 150
    while start + (length := int(np.exp(random.uniform(np.log(90), np.log(360))))) < ticks:
        cycles = np.where(np.arange(length) < random.uniform(0.35, 0.65) * length, 0.42, 0.25)
        values[start : start + length] += 0.4 * np.sin(2 * np.pi * cycles.cumsum())
        labels.append((start, start + length - 1, "chatter"))
        start += length + int(random.integers(200, 500))
    return values, labels


def prices(ticks: int, seed: int) -> Floats:
    """Chart patterns with stretches of a random walk between them."""
    from foreshape.trainers.segmentation.generator import generate

    values, _ = generate(ticks // 50, (50, 70), templates=TEMPLATES, gaps=(0, 25), noise=0.025, seed=seed)
    return values[:ticks]


def vibration(ticks: int, seed: int) -> Floats:
    """Noise with a burst now and then. Two ticks before a burst it rises, and then it dips."""
    random = np.random.default_rng(seed)
    values = random.normal(1, 0.12, ticks)
    for at in np.cumsum(random.integers(20, 60, ticks // 20)):
        if at + 4 <= ticks:
            values[at : at + 4] += np.array([0.7, -0.6, random.uniform(2.5, 4), 1.0])
    return values


def mackey_glass(ticks: int, seed: int) -> Floats:
    """The chaotic delay equation, with a delay of 17, by Euler's method in tenths of a tick."""
    settling, delay = 300, 170
    path = [1.2 + np.random.default_rng(seed).uniform(-0.1, 0.1)] * (delay + 1)
    for _ in range(10 * (ticks + settling)):
        then = path[-1 - delay]
        path.append(path[-1] + 0.1 * (0.2 * then / (1 + then**10) - 0.1 * path[-1]))
    return np.array(path[::10][-ticks:])
