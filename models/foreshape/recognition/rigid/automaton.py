"""The rigid patterns of a model at work on one stream."""

from functools import cache, partial
from math import nan, sqrt

import numpy as np

from foreshape.alerts import Forecast
from foreshape.model import Corridor, Model, Pattern
from foreshape.recognition.forecast import forecast, recent_stages
from foreshape.recognition.rigid import view
from foreshape.recognition.rigid.compiled import compile_model
from foreshape.recognition.rigid.state import new_state
from foreshape.recognition.tables import EntryPoint, Row, entry_point, row_of
from foreshape.recognition.view import PatternState
from foreshape_kernels.recognition.layout import Integers
from foreshape_kernels.recognition.rigid import run as kernels
from foreshape_kernels.recognition.rigid.automaton import weigh


class RigidAutomaton:
    """`run` is the kernel, bound to its tables."""

    def __init__(self, model: Model, position: int) -> None:
        self.model, self._compiled = model, compile_model(model)
        self.block, self.state = new_state(self._compiled, position)
        self.run = partial(_entry_point(), self._compiled.plan, self.state)

    def close(self) -> None:
        kernels.close(self._compiled.plan, self.state)

    def before_saving(self) -> None:
        """Bring the block up to date, where a pattern may have been idle."""
        plan = self._compiled.plan
        for p in plan.patterns["flat"].nonzero()[0].tolist():
            weigh(plan, self.state, p, np.empty(plan.patterns["width"][p]))

    def after_restoring(self) -> None:
        self.state.idle[:] = 0, np.inf

    def forecast(self, p: int, occurrence: Row) -> Forecast | None:
        plan, pattern = self._compiled.plan, self.model.patterns[p]
        _, lane, stage, *_ = plan.cells.item(plan.patterns["cells"].item(p) + occurrence["cell"])
        return forecast(
            self.model, pattern, self._compiled.lanes[lane], recent_stages(self.state, pattern.step, stage)
        )

    def stage_starts(self, p: int, count: int) -> Integers:
        """The first tick of each of the last `count` stages."""
        row = row_of(self._compiled.plan.patterns, p)
        ring = self.state.starts[row["starts"] : row["starts"] + row["start_count"]]
        stop = self.state.progress["cursor"].item(p) + 1
        return np.asarray(ring.take(np.arange(stop - count, stop), mode="wrap"))

    def pattern_state(self, p: int) -> PatternState:
        return view.pattern_state(self.model, self._compiled, self.state, p)

    def rim_membership(self, p: int) -> float | None:
        """Hwang's eq. 1 and 3. The penalty is the squared distance, in radii."""
        if all(corridor.rim is None for corridor in self.model.patterns[p].corridors):
            return None
        best = 0.0
        for lane, sums in view.lanes_with_sums(self._compiled, self.state, p):
            inside = 1 - sqrt(float(sums[-1]) / (float(lane.weight_so_far[-1]) or nan))
            rim = lane.corridor.rim
            best = max(best, 0.5 + inside / (2 * rim) if rim else float(inside >= 0))
        return round(min(best, 1.0), 6)


@cache
def _entry_point() -> EntryPoint:
    compiled = compile_model(_any_model())
    return entry_point(kernels.run, compiled.plan, new_state(compiled)[1])


def compile_kernels() -> None:
    model = _any_model()
    automaton = RigidAutomaton(model, 0)
    automaton.close()
    automaton.pattern_state(0)
    forecast(model, model.patterns[0], compile_model(model).lanes[0], np.zeros((1, 1)))


def _any_model() -> Model:
    return Model(
        format=1,
        patterns=[Pattern(name="any", fit="level", corridors=[Corridor(centre=[0.0], tolerance=1.0)])],
    )
