"""Artificial series with known patterns in them (Fig. 32)."""

from typing import NamedTuple

import numpy as np

from foreshape.arrays import Floats
from foreshape.errors import InputError
from foreshape.trainers.segmentation.templates import Choice, choose

MAX_ROWS = 10_000_000
_HEIGHTS = (10.0, 20.0)
_FLOOR = 100.0


class Generated(NamedTuple):
    """A series, and the (start, end, name) of each pattern that was planted in it."""

    values: Floats
    labels: list[tuple[int, int, str]]


def generate(
    figures: int,
    lengths: tuple[int, int] = (9, 90),
    *,
    templates: Choice = None,
    gaps: tuple[int, int] = (0, 0),
    noise: float = 0.0,
    jolt_chance: float = 0.0,
    jolt_size: float = 0.0,
    seed: int = 0,
) -> Generated:
    """Generate a series of randomly chosen chart patterns, each at a random length and height.

    Each pattern starts where the series stood, and the lowest value before noise is 100.

    Args:
        figures: How many patterns.
        lengths: The least and the most rows of a pattern.
        templates: As for `segment`.
        gaps: The least and the most rows of random walk before each pattern and after the last.
        noise: Gaussian noise, as a share of the pattern's height.
        jolt_chance: The paper's noise: the chance (alpha) that a value is moved up or down.
        jolt_size: The largest such move (beta), as a share of the value.
        seed: The same seed gives the same series.

    Returns:
        The `values`, and as `labels` the (start, end, name) of each pattern.

    Raises:
        InputError: An argument is out of range, or the series could have over 10 million rows.
    """
    chosen = choose(templates)
    if not (figures >= 1 and 2 <= lengths[0] <= lengths[1] and 0 <= gaps[0] <= gaps[1]):
        raise InputError(
            "give 1 or more patterns, and (least, most) for lengths, from 2, and for gaps, from 0"
        )
    if figures * (lengths[1] + gaps[1]) > MAX_ROWS:
        raise InputError(f"that could make over {MAX_ROWS:,} rows; ask for fewer or shorter patterns")
    if not (noise >= 0 and 0 <= jolt_chance <= 1 and jolt_size >= 0 and seed >= 0):
        raise InputError("noise, jolt_size and seed must be 0 or more, and jolt_chance from 0 to 1")
    random = np.random.default_rng(seed)
    moves, heights, labels, rows = [], [], [], 0
    for _ in range(figures):
        template, height = chosen[random.integers(len(chosen))], random.uniform(*_HEIGHTS)
        gap, length = (int(random.integers(least, most + 1)) for least, most in (gaps, lengths))
        outline = height * template.draw(length)
        moves += [_wander(random, gap, lengths), np.diff(outline, prepend=outline[0])]
        heights.append(np.full(gap + length, height))
        labels.append((rows + gap, rows + gap + length - 1, template.name))
        rows += gap + length
    moves.append(_wander(random, int(random.integers(gaps[0], gaps[1] + 1)), lengths))
    heights.append(np.full(len(moves[-1]), height))
    values = np.concatenate(moves).cumsum()
    values += _FLOOR - values.min()
    values += random.normal(0, noise * np.concatenate(heights))
    jolted = random.random(len(values)) < jolt_chance
    values *= 1 + jolted * random.uniform(-jolt_size, jolt_size, len(values))
    return Generated(values, labels)


def _wander(random: np.random.Generator, rows: int, lengths: tuple[int, int]) -> Floats:
    """The steps of a walk that ranges about as far as a pattern does in the same time."""
    return random.normal(0, _HEIGHTS[0] / np.sqrt(np.mean(lengths)), rows)
