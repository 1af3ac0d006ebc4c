"""From a segmentation to a model that warns of its templates as they form.

Each template becomes a pattern with one corridor. A segment that fits, and that this corridor misses, adds
its own course as a further one. Probabilities are fitted to the warnings on the history, on a random walk and
on generated figures. The figures count as far as more segments fit than chance gives, so the model of a
history that is like a walk promises little.
"""

from math import log
from typing import NamedTuple

import numpy as np

from foreshape.alerts import Alert
from foreshape.arrays import Floats
from foreshape.errors import InputError
from foreshape.evaluation import judge
from foreshape.evaluation.intervals import share_interval
from foreshape.evaluation.reliability import ended
from foreshape.model import Model, Pattern
from foreshape.progress import Progress
from foreshape.recognition import Recognizer
from foreshape.recording import Recording
from foreshape.trainers.segmentation.calibration import (
    Rates,
    random_walk,
    rates_of,
    staged_alerts,
    thresholds_for,
)
from foreshape.trainers.segmentation.chance import LEVEL
from foreshape.trainers.segmentation.corridors import corridor_of, own_corridor
from foreshape.trainers.segmentation.segments import Segment
from foreshape.trainers.segmentation.settings import Settings
from foreshape.trainers.segmentation.templates import Template
from foreshape.trainers.segmentation.tuning import TUNING
from foreshape.trainers.segmentation.windows import (
    WINDOWS,
    like_the_history,
    planted,
    with_calibration,
    with_windows,
)


class Live(NamedTuple):
    model: Model
    examples: dict[str, int]  # the segments that shaped each pattern
    rates: Rates  # on a fresh random walk
    on_history: list[Alert]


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
    walk = random_walk(random, stages, step) * height

    def tuned(pattern: Pattern) -> Pattern:
        thresholds = thresholds_for(pattern, walk, alert_rate, len(templates))
        return pattern.model_copy(update={"thresholds": thresholds})

    def model_of(patterns: list[Pattern]) -> Model:
        return Model.of(channels=list(recording.channels), patterns=patterns, exclusive=True)

    patterns = list[Pattern]()
    for name, template in templates.items():
        progress("Setting thresholds on a random walk", len(patterns) / len(templates))
        pattern = Pattern(
            name=name,
            corridors=[corridor_of(template, examples[name], values, stages, height)],
            step=step,
            tempos=_tempos(template, stages),
            fit="level-gain",
            gain=(1e-9, 1e9),
            window=WINDOWS[0],
            wait=TUNING.wait,
            band=[TUNING.band],
        )
        patterns.append(tuned(pattern))
    missed = unmatched(segments, Recognizer(model_of(patterns)).feed(recording.values))[
        : TUNING.own_corridors
    ]
    for place, pattern in enumerate(patterns):
        if own := [segment for segment in missed if segment.template == pattern.name]:
            added = [own_corridor(one, values, pattern, height) for one in own]
            patterns[place] = tuned(pattern.model_copy(update={"corridors": pattern.corridors + added}))

    progress("Choosing when to warn", 0)
    figures = planted(list(templates.values()), stages, step, settings.seed)
    figures = figures._replace(stages=figures.stages * height)
    patterns = with_windows(patterns, figures, settings.false_warning_cost)
    on_walk = staged_alerts(random_walk(random, stages, step) * height, patterns)
    on_history = Recognizer(model_of(patterns)).feed(recording.values)
    beyond_chance = max(0.0, share_interval(sum(own.fits for own in segments), len(segments))[0] - LEVEL)
    similar = like_the_history(patterns, figures, on_walk, beyond_chance)
    patterns = with_calibration(patterns, similar + ended(on_history))
    counts = {name: len(own) for name, own in examples.items()}
    return Live(model_of(patterns), counts, rates_of(on_walk), on_history)


def unmatched(segments: list[Segment], alerts: list[Alert]) -> list[Segment]:
    """The good segments that got no match of their template, the nearest to it first."""
    good = [segment for segment in segments if segment.fits]
    labels = [(segment.start, segment.end, segment.template) for segment in good]
    names = {segment.template for segment in good}
    spans = {span for name in names for span in judge(alerts, labels, name, "matched").unclaimed}
    return sorted((own for own in good if (own.start, own.end) in spans), key=lambda own: own.distance)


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
