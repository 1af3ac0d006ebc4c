"""The rigid patterns of a model at work on one stream."""

from functools import cache, partial
from math import nan, sqrt
from typing import Any

import numpy as np

from foreshape.alerts import Forecast
from foreshape.model import Corridor, Model, Pattern
from foreshape.recognition.forecast import forecast, recent_stages
from foreshape.recognition.rigid import view
from foreshape.recognition.rigid.compiled import compile_model
from foreshape.recognition.rigid.state import new_state
from foreshape.recognition.tables import EntryPoint, entry_point
from foreshape.recognition.view import PatternState
from foreshape_kernels.recognition.layout import Integers
from foreshape_kernels.recognition.rigid import run as kernels


class RigidAutomaton:
    """`run` is the kernel, bound to its tables."""

    def __init__(self, model: Model, position: int) -> None:
        self.model, self._compiled = model, compile_model(model)
        self.block, self.state = new_state(self._compiled, position)
        self.run = partial(_entry_point(), self._compiled.plan, self.state)

    def close(self) -> None:
        kernels.close(self._compiled.plan, self.state)

    def forecast(self, p: int, occurrence: Any) -> Forecast | None:
        plan, pattern = self._compiled.plan, self.model.patterns[p]
        cell = plan.cells[plan.patterns["cells"][p] + occurrence["cell"]]
        stages = recent_stages(self.state, pattern.step, int(cell["stage"]))
        return forecast(self.model, pattern, self._compiled.lanes[cell["lane"]], stages)

    def stage_starts(self, p: int, count: int) -> Integers:
        """The first tick of each of the last `count` stages."""
        row = self._compiled.plan.patterns[p]
        ring = self.state.starts[row["starts"] : row["starts"] + row["start_count"]]
        rows = self.state.progress["cursor"][p] + np.arange(1 - count, 1)
        return np.asarray(ring.take(rows, mode="wrap"))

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
    return Model(format=1, patterns=[Pattern(name="any", corridors=[Corridor(centre=[0.0], tolerance=1.0)])])
