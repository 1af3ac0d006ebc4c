"""From a segmentation to a model that warns of its templates as they form."""

from math import log
from typing import NamedTuple

import numpy as np

from foreshape.errors import InputError
from foreshape.model import Model, Pattern, Window
from foreshape.progress import Progress
from foreshape.recording import Recording
from foreshape.trainers.segmentation.calibration import Rates, random_walk, rates_on, thresholds_for
from foreshape.trainers.segmentation.corridors import corridor_of
from foreshape.trainers.segmentation.segments import Segment
from foreshape.trainers.segmentation.settings import Settings
from foreshape.trainers.segmentation.templates import Template
from foreshape.trainers.segmentation.tuning import TUNING
from foreshape_kernels.training.segmentation.points import Floats

# Before two thirds, most patterns begin alike, and like noise. The minimum keeps the window out of
# the degrees that rival patterns compare.
_WINDOW = Window(
    t_norm="minimum", centre=0.77, tolerance=0.1, exponent=8.0, right_tolerance=0.15, right_exponent=8.0
)


class Live(NamedTuple):
    model: Model
    examples: dict[str, int]  # the segments that shaped each pattern
    rates: Rates  # on a fresh random walk


def live_model(
    recording: Recording,
    segments: list[Segment],
    templates: dict[str, Template],
    settings: Settings,
    progress: Progress,
) -> Live:
    """One pattern for each template, at any level and gain, from half to twice the desired length."""
    alert_rate = settings.alert_rate
    if not 0.01 <= alert_rate <= 2:
        raise InputError(f"the alert rate is {alert_rate:g}; give one from 0.01 to 2")
    corners = max(len(template.times) for template in templates.values())
    step = max(1, int(settings.length / max(TUNING.stages, TUNING.stages_per_corner * corners)))
    stages, values = round(settings.length / step), recording.values[:, 0]
    examples = {name: _examples(segments, name) for name in templates}
    random, height = np.random.default_rng(settings.seed), _usual_height(values)
    walk, patterns = random_walk(random, stages, step), list[Pattern]()
    for name, template in templates.items():
        progress("Setting thresholds on a random walk", len(patterns) / len(examples))
        pattern = Pattern(
            name=name,
            corridors=[corridor_of(template, examples[name], values, stages, height)],
            step=step,
            tempos=_tempos(template, stages),
            fit="level-gain",
            gain=(1e-9, 1e9),
            window=_WINDOW,
            wait=TUNING.wait,
            band=[TUNING.band],
        )
        thresholds = thresholds_for(pattern, walk * height, alert_rate, len(examples))
        patterns.append(pattern.model_copy(update={"thresholds": thresholds}))
    rates = rates_on(random_walk(random, stages, step) * height, patterns)
    model = Model(format=1, channels=list(recording.channels), patterns=patterns, exclusive=True)
    return Live(model, {name: len(own) for name, own in examples.items()}, rates)


def _examples(segments: list[Segment], name: str) -> list[Segment]:
    own = [segment for segment in segments if segment.fits and segment.template == name]
    return own if len(own) >= TUNING.least_examples else []


def _usual_height(values: Floats) -> float:
    """A power of ten near the series' range, which puts the bounds on the gain far from any real one."""
    return float(10 ** np.floor(np.log10(np.nanmax(values) - np.nanmin(values) or 1)).clip(-80, 80))


def _tempos(template: Template, stages: int) -> list[float]:
    """With under two stages for each corner, a walk fits by chance, and the thresholds would shut."""
    fastest = min(max(0.5, 2 * (len(template.times) - 2) / stages), 1.0)
    return [
        round(tempo, 3)
        for tempo in np.geomspace(fastest, 2, 1 + round(log(2 / fastest, TUNING.tempo_spacing))).tolist()
    ]
