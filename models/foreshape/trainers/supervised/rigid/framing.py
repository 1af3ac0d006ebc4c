"""How a label's occurrences are laid over the stream: channels, stages, margins and tempos."""

from typing import NamedTuple

import numpy as np

from foreshape.arrays import Floats
from foreshape.errors import InputError
from foreshape.model.parts import MAX_STAGES
from foreshape.trainers.supervised.rigid.tuning import TUNING
from foreshape.trainers.supervised.settings import Settings
from foreshape.trainers.supervised.training_set import Marks, TrainingSet


class Frame(NamedTuple):
    """Stages of `step` samples: `inner` in a usual occurrence, and a `margin` before and after it."""

    step: int
    inner: int
    margin: int

    @property
    def stages(self) -> int:
        return self.inner + 2 * self.margin

    @property
    def within(self) -> slice:
        return slice(self.margin, self.margin + self.inner)

    def borders(self, start: Floats, length: Floats) -> Floats:
        """Where each stretch's stages begin and end."""
        return start[:, None] + length[:, None] * (np.arange(self.stages + 1) - self.margin) / self.inner


def telling_channels(data: TrainingSet) -> tuple[str, ...]:
    """All channels but those whose examples hardly agree, and hold the values of any other stretch."""
    count = len(data.marks.start)
    if count < 3:
        return data.channels
    frame, agreement = Frame(1, 16, 0), []
    examples = data.means(frame.borders(data.marks.start, data.marks.length))
    for label in range(len(data.names)):
        shapes = normalised(examples[data.marks.label == label])
        pairs = (shapes.sum(axis=0) ** 2 - (shapes**2).sum(axis=0)).mean(axis=0)
        agreement.append(pairs / max(len(shapes) * (len(shapes) - 1), 1))  # the mean correlation
    if (
        np.max(agreement, axis=1).min() < TUNING.clear_agreement
    ):  # a label with no clear channel needs all that there is
        return data.channels
    best = np.max(agreement, axis=0)
    inside = np.zeros(len(data), bool)
    for start, length in zip(data.marks.start.astype(int), data.marks.length.astype(int), strict=True):
        inside[start : start + length] = True
    unusual = np.zeros(len(best), bool)
    if 10 * (~inside).sum() > len(inside):
        marked, rest = (
            np.quantile(np.nan_to_num(data.scaled[rows]), [0.1, 0.9], axis=0) for rows in (inside, ~inside)
        )
        unusual = np.abs(marked - rest).max(axis=0) > 0.4 * np.ptp(rest, axis=0)
    telling = (best >= TUNING.least_agreement) | unusual
    return tuple(name for name, kept in zip(data.channels, telling, strict=True) if kept)


def normalised(examples: Floats) -> Floats:
    """(examples, stages, channels) with each channel at mean 0 and variance 1, unless it is flat."""
    centred = examples - examples.mean(axis=1, keepdims=True)
    return np.asarray(centred / np.sqrt((centred**2).mean(axis=1, keepdims=True) + 1e-4))


def frame_for(data: TrainingSet, marks: Marks, settings: Settings) -> Frame:
    """What lies around a mark is mostly chance. It counts only where edges are the shape, as in a pulse."""
    usual = float(np.median(marks.length))
    step = settings.step or max(1, round(usual / TUNING.stages))
    inner = round(usual / step)
    if not 2 <= inner <= 4096:
        raise InputError(
            f"a step of {step} leaves {inner} stage(s) of {usual:.0f} samples; it takes 2 to 4096"
        )
    wide = Frame(step, inner, int(np.clip(round(TUNING.margin * inner), 1, 256)))
    examples = data.means(wide.borders(marks.start, marks.length))
    inside = np.median(examples[:, wide.within].var(axis=1).sum(axis=1))
    edged = np.median(examples.var(axis=1).sum(axis=1)) > 3 * inside
    return wide if edged and data.context and inner > 2 else wide._replace(margin=0)


def tempos_and_corridors(
    data: TrainingSet, marks: Marks, frame: Frame, settings: Settings
) -> tuple[list[float], int]:
    """The tempos seen, and more the fewer were seen; then as many corridors as the state has room for."""
    count, channels = len(marks.start), len(data.channels)
    room = 0.05 + 0.3 / np.sqrt(count)
    seen = np.quantile(np.log(marks.length / (frame.inner * frame.step)), [0.01, 0.99])
    low, high = max(seen[0] - room, -1.5), min(seen[1] + room, 1.5)
    wanted, spacing = settings.corridors or min(4, count), TUNING.tempo_spacing
    while True:
        logs = spacing * np.arange(round(low / spacing), round(high / spacing) + 1)
        tempos = settings.tempos or np.exp(logs).round(3).tolist()
        if frame.stages * max(tempos) > MAX_STAGES:
            raise InputError(
                f"at its slowest tempo a corridor would have over {MAX_STAGES} stages; raise step"
            )
        tail = 8 * channels * (frame.step + 1) * (frame.stages * max(tempos) + 1)
        each = 32 * channels * sum(frame.stages * tempo + 8 for tempo in tempos)  # four sums, and padding
        fitting = int(max(TUNING.state_bytes - tail, TUNING.state_bytes / 8) / each)
        if settings.tempos or fitting >= min(wanted, 2) or spacing > 0.3:
            return tempos, settings.corridors or max(1, min(wanted, fitting))
        spacing *= 1.25
