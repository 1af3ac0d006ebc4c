"""The streams of the demo, each with its model. As a program, it trains one of them into a file.

A model is trained on one seed, and its stream is generated from another.
"""

import sys
from collections.abc import Callable
from dataclasses import dataclass

import foreshape
from foreshape.arrays import Floats
from foreshape.model import Model
from foreshape_cli.demo import signals

_TRAINING_SEED = 1
_PEAK_TICKS = 25


@dataclass(frozen=True)
class Scene:
    """`shows` says what the model alerts on. `signal` takes a number of ticks and a seed."""

    trainer: str
    shows: str
    stream: str
    channel: str
    ticks_per_second: int
    signal: Callable[[int, int], Floats]
    train: Callable[[], Model]


def _learn() -> Model:
    values, labels = signals.pump(8000, _TRAINING_SEED)
    return foreshape.learn({"pressure": values}, labels, jobs=1)


def _learn_elastic() -> Model:
    values, labels = signals.gearbox(9000, _TRAINING_SEED)
    return foreshape.learn({"sound": values}, labels, jobs=1)


def _segment() -> Model:
    values = signals.prices(2000, _TRAINING_SEED)
    return foreshape.segment({"price": values}, 60, templates=signals.TEMPLATES).to_model()


def _tsdm() -> Model:
    values = signals.vibration(3000, _TRAINING_SEED)
    model = foreshape.tsdm({"vibration": values}, "vibration[1] > 3", dims=2, objective="accuracy", jobs=1)
    return model.model_copy(update={"patterns": [model.patterns[0].model_copy(update={"name": "burst"})]})


def _ade() -> Model:
    values = signals.mackey_glass(1500, _TRAINING_SEED)
    model = foreshape.ade(
        {"level": values}, "level[6] > 1.2", lags=[0, 6, 12, 18], clusters=2, generations=50
    )
    # A peak lasts several ticks. Trained with `quiet`, all but the first would count as missed.
    [pattern], record = model.patterns, model.training
    assert record is not None
    once = f"Live, it stays quiet for {_PEAK_TICKS} ticks after an alert, so that each peak raises one."
    return model.model_copy(
        update={
            "patterns": [pattern.model_copy(update={"name": "peak", "quiet": _PEAK_TICKS})],
            "training": record.model_copy(update={"summary": [*record.summary, once]}),
        }
    )


SCENES = {
    "peaks": Scene(
        trainer="ade",
        shows="It foresees the high peaks of a chaotic series, six ticks ahead.",
        stream="generated/mackey-glass",
        channel="level",
        ticks_per_second=20,
        signal=signals.mackey_glass,
        train=_ade,
    ),
    "pump-faults": Scene(
        trainer="learn",
        shows="It warns of surges and stalls as they form. When a surge breaks off, its warning fades.",
        stream="generated/pump",
        channel="pressure",
        ticks_per_second=30,
        signal=lambda ticks, seed: signals.pump(ticks, seed)[0],
        train=_learn,
    ),
    "chart-figures": Scene(
        trainer="segment",
        shows="It warns of four chart patterns, such as a double top.",
        stream="generated/prices",
        channel="price",
        ticks_per_second=12,
        signal=signals.prices,
        train=_segment,
    ),
    "bursts": Scene(
        trainer="tsdm",
        shows="It foresees a burst of vibration from the rise and dip before it.",
        stream="generated/bearing",
        channel="vibration",
        ticks_per_second=10,
        signal=signals.vibration,
        train=_tsdm,
    ),
    "chatter": Scene(
        trainer="learn",
        shows="It hears a faint chatter of any length, with an elastic pattern.",
        stream="generated/gearbox",
        channel="sound",
        ticks_per_second=50,
        signal=lambda ticks, seed: signals.gearbox(ticks, seed)[0],
        train=_learn_elastic,
    ),
}
"""By the model's name, in the order in which they are trained.

`ade` comes first because it runs no recognizer. So on a first run it trains while the service compiles one,
and the others then find that in the cache.
"""

if __name__ == "__main__":
    name, path = sys.argv[1:]
    SCENES[name].train().save(path)
