"""The elastic patterns of a model at work on one stream."""

from collections.abc import Callable
from functools import cache, lru_cache, partial

import numpy as np

from foreshape.alerts import Band, Forecast
from foreshape.arrays import Floats
from foreshape.model import Corridor, Elastic, Model, Pattern
from foreshape.model.elastic import LEAF, PHASES, Derived, Forest, Tree, Unit, Verifier
from foreshape.recognition import view
from foreshape.recognition.elastic.compiled import elastic_of, new_state, plan_of
from foreshape.recognition.forecast import best_lane, forecast
from foreshape.recognition.lanes import Lane
from foreshape.recognition.tables import EntryPoint, Row, entry_point, per_model
from foreshape_kernels.recognition.elastic import run as kernels
from foreshape_kernels.recognition.layout import Integers


class ElasticAutomaton:
    """`run` is the kernel, bound to its tables."""

    def __init__(self, model: Model, position: int) -> None:
        self.model, plan = model, plan_of(model)
        self.block, self.state = new_state(plan, position)
        self.run = partial(_entry_point(), plan, self.state)

    def close(self) -> None:
        kernels.close(plan_of(self.model), self.state)

    def forecast(self, p: int, occurrence: Row) -> Forecast | None:
        """Of the channels whose means it keeps, from the corridor that fits best at the expected length."""
        pattern = self.model.patterns[p]
        seen = int(self.state.clock["samples"][0] - occurrence["since"]) // pattern.step
        means, names = self._means(p, seen)
        lane = self._best_lane(p, means, max(occurrence["length"] // pattern.step, seen + 1))
        whole = forecast(self.model, pattern, lane, np.nan_to_num(means))
        return whole and Forecast(step=whole.step, channels={name: whole.channels[name] for name in names})

    def stage_starts(self, p: int, count: int) -> Integers:
        """The first tick of each of the last `count` stages."""
        rows = self.state.progress["cursor"][p] + np.arange(1 - count, 1)
        return np.asarray(self.state.starts[p].take(rows, mode="wrap"))

    def pattern_state(self, p: int) -> view.PatternState:
        """tau counts phases. A path must be old enough to be that far into the shortest occurrence."""
        pattern, clock = self.model.patterns[p], self.state.clock[0]
        lengths, paths = elastic_of(pattern).lengths, self.state.paths[p]
        ages, progress = np.arange(1, lengths[-1] + 1), np.arange(1, PHASES + 1) / PHASES
        each = ages / (ages + paths[:, (clock["samples"] // pattern.step + 1 - ages) % paths.shape[1]])
        each[ages < progress[:, None] * lengths[0]] = 0

        def best_path(phase: int) -> tuple[int, dict[str, Band]]:
            age = int(each[phase].argmax()) + 1
            means, names = self._means(p, age)
            lane = self._best_lane(p, means, round(age / progress[phase]))
            laid = view.bands(self.model, pattern, lane, means)
            start = self.state.starts[p, self.state.progress["cursor"][p] + 1 - age]
            return start, {name: laid[name] for name in names}

        return view.pattern_state(pattern, each.max(axis=1), pattern.window.interest(progress), best_path)

    def _means(self, p: int, count: int) -> tuple[Floats, list[str]]:
        """The last stages as (channels, count) in the stream's units, and the channels that are not NaN."""
        own = elastic_of(self.model.patterns[p])
        rows = self.state.progress["cursor"][p] + np.arange(-count, 1)
        stages = np.diff(self.state.sums[p].take(rows, axis=0, mode="wrap"), axis=0)
        units = {unit.channel: unit for unit in own.units}
        columns = {one.channels[0]: d for d, one in enumerate(own.derived) if one.kind == "mean"}
        means = np.full((len(self.model.channels), count), np.nan)
        for channel, column in columns.items():
            means[channel] = units[channel].origin + stages[:, column] / units[channel].scale
        return means, [self.model.channels[channel] for channel in sorted(columns)]

    def _best_lane(self, p: int, means: Floats, stages: int) -> Lane:
        return best_lane(self.model.patterns[p], _lanes_of(self.model)(p, stages), means)


@per_model
def _lanes_of(model: Model) -> Callable[[int, int], list[Lane]]:
    """A pattern's corridors at some length. They are most of a forecast's cost, so some are kept."""
    corridors = [pattern.corridors for pattern in model.patterns]

    @lru_cache(64)
    def lanes(p: int, stages: int) -> list[Lane]:
        return [Lane(corridor, number, stages, 0, 0) for number, corridor in enumerate(corridors[p])]

    return lanes


@cache
def _entry_point() -> EntryPoint:
    plan = plan_of(_any_model())
    return entry_point(kernels.run, plan, new_state(plan)[1])


def compile_kernels() -> None:
    ElasticAutomaton(_any_model(), 0).close()


def _any_model() -> Model:
    def trees(outputs: int) -> list[Tree]:
        return [Tree(nodes=[LEAF], thresholds=[], leaves=[0] * outputs)] * 4

    elastic = Elastic(
        units=[Unit(channel=0)],
        derived=[Derived(kind="mean", channels=[0])],
        lengths=[1],
        membership=Forest(features=[], trees=trees(PHASES)),
        matched=Verifier(features=[], trees=trees(1), threshold=0.5),
    )
    corridor = Corridor(centre=[0.0], tolerance=1.0)
    return Model(format=2, patterns=[Pattern(name="any", corridors=[corridor], elastic=elastic)])
