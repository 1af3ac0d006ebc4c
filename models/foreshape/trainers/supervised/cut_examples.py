"""Examples that were cut out of their recording, set back into a generated one."""

from collections.abc import Iterable
from typing import Any

import numpy as np

from foreshape.errors import InputError
from foreshape.labels import Label
from foreshape.names import shown
from foreshape.recording import Recording, as_recording
from foreshape.trainers.supervised.training_set import MIN_LENGTH


def planted(examples: Iterable[tuple[str, Any]], seed: int) -> tuple[Recording, list[Label]]:
    """The examples in a random order, with a random walk of their own size leading from each to the next."""
    given = [(label, as_recording(values)) for label, values in examples]
    if not given:
        raise InputError("there are no examples")
    channels, random = given[0][1].channels, np.random.default_rng(seed)
    for number, (label, example) in enumerate(given, 1):
        if (
            len(example.channels) != len(channels)
            or np.isfinite(example.values).sum(axis=0).min() < MIN_LENGTH
        ):
            raise InputError(
                f"example {number} ({shown(label)}) needs {MIN_LENGTH} values or more "
                f"in each of {len(channels)} channel(s)"
            )
    pieces, labels, row = [], [], 0
    here = np.nanmean(given[0][1].values, axis=0)
    for place in [*random.permutation(len(given)).tolist(), None]:
        label, example = given[place or 0]
        values = example.values
        present = (
            values[np.isfinite(values).all(axis=1)] if np.isfinite(values).all(axis=1).any() else here[None]
        )
        walk = (
            random.normal(size=values.shape).cumsum(axis=0)
            * np.nanstd(values, axis=0)
            * 2
            / np.sqrt(len(values))
        )
        pieces.append(here + walk + np.linspace(0, 1, len(walk))[:, None] * (present[0] - here - walk[-1]))
        row, here = row + len(walk), present[-1]
        if place is not None:
            pieces.append(values)
            labels.append((row, row + len(values) - 1, label))
            row += len(values)
    return Recording(np.concatenate(pieces), channels), labels
