"""Each pattern's calibration, from its warnings in training and from those of the trial on held-out marks.

The probability is a logistic function of the log odds of a warning's degree. Warnings on the training
recording flatter the model, so they get an offset of their own.
"""

from collections.abc import Sequence
from typing import NamedTuple

from foreshape.alerts import Alert
from foreshape.evaluation import judge
from foreshape.evaluation.reliability import ended
from foreshape.labels import Label
from foreshape.model import Model, Pattern
from foreshape.trainers.calibration import Prior, fit_calibration

_RIGID, _ELASTIC = Prior(spread=0.12), Prior(spread=0.45)


class Run(NamedTuple):
    """A model, and the alerts that it raised."""

    model: Model
    alerts: list[Alert]


def with_calibration(own: Run, trial: Run | None, labels: Sequence[Label]) -> Model:
    """The model of `own`, its run over its training recording."""

    def calibrated(pattern: Pattern) -> Pattern:
        if pattern.window.kind == "complete":
            return pattern
        name, kind = pattern.name, (pattern.name, bool(pattern.elastic))
        # The other automaton's degrees and ends say nothing of this one's.
        alike = trial and any((one.name, bool(one.elastic)) == kind for one in trial.model.patterns)
        fresh = trial.alerts if trial and alike else []
        hits = [hit for alerts in (own.alerts, fresh) for hit in judge(alerts, labels, name, "forming").hits]
        calibration = fit_calibration(
            ended(fresh, name),
            _ELASTIC if pattern.elastic else _RIGID,
            trained=ended(own.alerts, name),
            marked=[(hit.alert, hit.span[1]) for hit in hits],
        )
        return pattern.model_copy(update={"calibration": calibration})

    patterns = list(map(calibrated, own.model.patterns))
    needed = 2 if any(pattern.calibration for pattern in patterns) else own.model.format
    return own.model.model_copy(update={"format": needed, "patterns": patterns})
