"""From a segmentation to a model that warns of its templates as they form."""

from math import log
from typing import TYPE_CHECKING

import numpy as np

from foreshape.errors import InputError
from foreshape.model import Model, Pattern, Training, Window
from foreshape.progress import Progress
from foreshape.ranges import with_ranges
from foreshape.recognition import Recognizer
from foreshape.trainers.segmentation.calibration import Rates, random_walk, rates_on, thresholds_for
from foreshape.trainers.segmentation.corridors import corridor_of
from foreshape.trainers.segmentation.segments import Segment
from foreshape.trainers.segmentation.templates import Template
from foreshape_kernels.segmentation.points import Floats

if TYPE_CHECKING:
    from foreshape.trainers.segmentation.result import Segmentation

_MIN_EXAMPLES = 3
_STAGES = 24  # at least, at the desired length
_STAGES_PER_CORNER = 2.5
_SPACING = 1.08
_WAIT = 0.2
_BAND = 2.0

# Before two thirds, most figures begin alike, and like noise. The minimum keeps the window out of
# the degrees that rival patterns compare.
_WINDOW = Window(
    t_norm="minimum", centre=0.77, tolerance=0.1, exponent=8.0, right_tolerance=0.15, right_exponent=8.0
)


def live_model(found: "Segmentation", alert_rate: float, progress: Progress) -> Model:
    """One pattern for each template, at any level and gain, from half to twice the desired length."""
    if not 0.01 <= alert_rate <= 2:
        raise InputError(f"the alert rate is {alert_rate:g}; give one from 0.01 to 2")
    corners = max(len(template.times) for template in found.templates.values())
    step = max(1, int(found.settings.length / max(_STAGES, _STAGES_PER_CORNER * corners)))
    stages, values = round(found.settings.length / step), found.recording.values[:, 0]
    examples = {name: _examples(found.segments, name) for name in found.templates}
    random, height = np.random.default_rng(found.settings.seed), _usual_height(values)
    walk, patterns = random_walk(random, stages, step), list[Pattern]()
    for name, template in found.templates.items():
        progress("Setting thresholds on a random walk", len(patterns) / len(examples))
        pattern = Pattern(
            name=name,
            corridors=[corridor_of(template, examples[name], values, stages, height)],
            step=step,
            tempos=_tempos(template, stages),
            fit="level-gain",
            gain=(1e-9, 1e9),
            window=_WINDOW,
            wait=_WAIT,
            band=[_BAND],
        )
        thresholds = thresholds_for(pattern, walk * height, alert_rate, len(examples))
        patterns.append(pattern.model_copy(update={"thresholds": thresholds}))
    rates = rates_on(random_walk(random, stages, step) * height, patterns)
    model = Model(format=1, channels=list(found.recording.channels), patterns=patterns, exclusive=True)
    counts = {name: len(own) for name, own in examples.items()}
    training = _record(found, model, alert_rate, counts, rates)
    return with_ranges(model.model_copy(update={"training": training}), found.recording.values)


def _examples(segments: list[Segment], name: str) -> list[Segment]:
    own = [segment for segment in segments if segment.fits and segment.template == name]
    return own if len(own) >= _MIN_EXAMPLES else []


def _usual_height(values: Floats) -> float:
    """A power of ten near the series' range, which puts the bounds on the gain far from any real one."""
    return float(10 ** np.floor(np.log10(np.nanmax(values) - np.nanmin(values) or 1)).clip(-80, 80))


def _tempos(template: Template, stages: int) -> list[float]:
    """With under two stages for each corner, a walk fits by chance, and the thresholds would shut."""
    fastest = min(max(0.5, 2 * (len(template.times) - 2) / stages), 1.0)
    return [
        round(tempo, 3) for tempo in np.geomspace(fastest, 2, 1 + round(log(2 / fastest, _SPACING))).tolist()
    ]


def _record(
    found: "Segmentation", model: Model, alert_rate: float, examples: dict[str, int], rates: Rates
) -> Training:
    learned, length = sum(map(bool, examples.values())), found.settings.length
    statuses = [alert.status for alert in Recognizer(model).feed(found.recording.values)]
    return Training(
        trainer="segment",
        summary=[
            found.summary,
            f"Patterns shaped by the segments found: {learned}. From the drawn template, for want of "
            f"{_MIN_EXAMPLES} segments that fit: {len(examples) - learned}.",
            f"It watches for figures of about {length // 2:,} to {2 * length:,} ticks, at any level.",
            f"On a fresh random walk it raised {100 * rates.forming:.1f} warnings and "
            f"{100 * rates.matched:.1f} matches in every {100 * length:,} ticks.",
            f"Replayed on this history, warnings: {statuses.count('forming'):,}; matches: "
            f"{statuses.count('matched'):,}. Live matching is stricter than a good fit; a higher "
            "--alert-rate gives more.",
        ],
        settings=found.settings.model_dump() | {"search": found.search, "alert_rate": alert_rate},
        figures={"fitness": found.fitness, "examples": {**examples}, "random_walk": rates._asdict()},
    )
