"""What an automaton holds now, and why it missed a stretch, in forms that people can look at."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Literal

import numpy as np
from pydantic import BaseModel, ConfigDict, Field

from foreshape.alerts import Band
from foreshape.arrays import Floats
from foreshape.model import Model, Pattern
from foreshape.recognition.forecast import lay
from foreshape.recognition.lanes import Lane


class Decision(BaseModel):
    """The first of the windowed maxima, and its corridor laid over the stream."""

    model_config = ConfigDict(frozen=True)

    stage: int = Field(description="Its place in `mu`, from 1")
    progress: float
    degree: float = Field(description="The automaton's alone, before any check; 0.5 is the threshold")
    start: int = Field(description="The tick at which the corridor begins")
    corridor: dict[str, Band] = Field(
        description="Per channel, a value for every `step` samples from `start`"
    )


class PatternState(BaseModel):
    """mu(t, tau) of one pattern. Each tau has the best of all paths at that progress."""

    model_config = ConfigDict(frozen=True)

    pattern: str
    step: int = Field(description="Samples per stage")
    mu: list[float]
    window: list[float]
    windowed: list[float]
    decision: Decision | None


@dataclass(frozen=True)
class Explanation:
    """The best degree that the stretch reached as a whole, what stopped it, and that in words."""

    degree: float
    cause: Literal["corridor", "check", "gap", "length", "gain", "unfinished", "overlap"]
    sentence: str
    progress: float | None = None  # for "corridor": the share of the pattern after which no path could match


GAP = "It has more missing values in a row than the model bridges."
UNFINISHED = "The recording ends before it could be judged."
OVERLAP = "It passed, but its alert went to a rival, lay beside it or came late."


def pattern_state(
    pattern: Pattern, mu: Floats, window: Floats, best_path: Callable[[int], tuple[int, dict[str, Band]]]
) -> PatternState:
    """`best_path` gives the start and the corridor of the path behind a place in `mu`."""
    windowed = _windowed(pattern, mu, window)
    best, decision = int(windowed.argmax()), None
    if windowed[best] > 0:
        start, corridor = best_path(best)
        threshold = pattern.thresholds.matched if best + 1 == len(mu) else pattern.thresholds.forming
        decision = Decision(
            stage=best + 1,
            progress=(best + 1) / len(mu),
            degree=degree(windowed[best], threshold),
            start=start,
            corridor=corridor,
        )
    return PatternState(
        pattern=pattern.name,
        step=pattern.step,
        mu=mu.tolist(),
        window=window.tolist(),
        windowed=windowed.tolist(),
        decision=decision,
    )


def bands(model: Model, pattern: Pattern, lane: Lane, seen: Floats) -> dict[str, Band]:
    """The lane without its margins, laid over the stages that were `seen`."""
    with np.errstate(all="ignore"):
        centre, below, above = lay(pattern, lane, seen)
        rows = np.nan_to_num(np.stack([centre, centre - below, centre + above], axis=1))
    inner = rows[:, :, lane.lead : lane.stages - lane.trail].tolist()
    return {
        name: Band(mean=mean, low=low, high=high)
        for name, (mean, low, high) in zip(model.channels, inner, strict=True)
    }


def _windowed(pattern: Pattern, mu: Floats, window: Floats) -> Floats:
    """Eq. 16, with the pattern's T-norm."""
    if pattern.window.t_norm == "hamacher":
        return mu * window / np.maximum(mu + window - mu * window, 1e-300)
    return mu * window if pattern.window.t_norm == "product" else np.minimum(mu, window)


def degree(mu: float, threshold: float) -> float:
    """A membership on the scale on which `threshold` is 0.5."""
    return mu * (1 - threshold) / (mu * (1 - threshold) + (1 - mu) * threshold)
