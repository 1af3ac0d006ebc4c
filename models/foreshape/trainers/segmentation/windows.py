"""When each pattern warns, and how sure it then is: both from generated figures among random walks."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from foreshape.alerts import Alert
from foreshape.arrays import Floats
from foreshape.evaluation import judge
from foreshape.evaluation.reliability import Ended, ended
from foreshape.labels import Label
from foreshape.model import Pattern, Window
from foreshape.trainers.calibration import Prior, fit_calibration
from foreshape.trainers.segmentation.calibration import MOST_STEPS, staged_alerts
from foreshape.trainers.segmentation.generator import generate
from foreshape.trainers.segmentation.templates import Template
from foreshape.trainers.segmentation.tuning import TUNING

# Before two thirds, most patterns begin alike, and like noise. The minimum keeps the window out of
# the degrees that rival patterns compare.
WINDOWS = [
    Window(
        t_norm="minimum", centre=centre, tolerance=0.1, exponent=8.0, right_tolerance=0.15, right_exponent=8.0
    )
    for centre in (0.77, 0.87, 0.95)
]
_PRIOR = Prior(spread=0.04)


class Planted(NamedTuple):
    """Generated figures, stage by stage, as one channel."""

    stages: Floats
    labels: list[Label]


def planted(templates: Sequence[Template], stages: int, step: int, seed: int) -> Planted:
    """Figures of half to twice `stages`, each after a walk."""
    fine = min(step, MOST_STEPS)
    length = stages * fine
    values, labels = generate(
        min(TUNING.figures_each * len(templates), TUNING.most_figures),
        (max(length // 2, 2), 2 * length),
        templates=templates,
        gaps=(0, length),
        noise=TUNING.noise,
        seed=seed,
    )
    means = values[: len(values) // fine * fine].reshape(-1, 1, fine).mean(axis=2)
    return Planted(means, [(start // fine, end // fine, name) for start, end, name in labels])


def with_windows(patterns: list[Pattern], figures: Planted, false_warning_cost: float) -> list[Pattern]:
    """Each with its cheapest window. One that begins as others do has to wait until they part."""
    costs = []
    for window in WINDOWS:
        alerts = staged_alerts(
            figures.stages, [own.model_copy(update={"window": window}) for own in patterns]
        )
        costs.append(
            [judge(alerts, figures.labels, own.name, "forming").cost(false_warning_cost) for own in patterns]
        )
    cheapest = np.argmin(costs, axis=0)
    return [
        own.model_copy(update={"window": WINDOWS[at]}) for own, at in zip(patterns, cheapest, strict=True)
    ]


def like_the_history(
    patterns: list[Pattern], figures: Planted, on_walk: list[Alert], share: float
) -> list[Ended]:
    """The warnings of a series of which this share is figures, and the rest a random walk."""
    on_figures = staged_alerts(figures.stages, patterns) if share else []
    wanted = np.array([share / len(figures.labels), (1 - share) / TUNING.walk_lengths])
    parts = zip(map(ended, (on_figures, on_walk)), wanted / wanted.max(), strict=True)
    return [own for warnings, kept in parts for own in warnings[: round(kept * len(warnings))]]


def with_calibration(patterns: list[Pattern], warnings: list[Ended]) -> list[Pattern]:
    """A pattern has few warnings of its own, so it starts from the calibration of them all."""
    pooled = fit_calibration(warnings, _PRIOR)
    prior = _PRIOR._replace(intercept=pooled.intercept, slope=pooled.slope, doubt=TUNING.doubt)

    def calibrated(pattern: Pattern) -> Pattern:
        own = [one for one in warnings if one.warning.pattern == pattern.name]
        return pattern.model_copy(update={"calibration": fit_calibration(own, prior)})

    return list(map(calibrated, patterns))
