"""The rigid patterns of a model at work on one stream."""

from collections.abc import Callable
from functools import cache, partial
from math import nan, sqrt
from typing import Any

import numba
import numpy as np

from foreshape.alerts import Forecast
from foreshape.model import Corridor, Model, Pattern
from foreshape.recognition.forecast import forecast, recent_stages
from foreshape.recognition.preparation import UNTIMED
from foreshape.recognition.rigid import view
from foreshape.recognition.rigid.plan import program_of
from foreshape.recognition.rigid.state import new_state
from foreshape.recognition.view import PatternState
from foreshape_kernels.recognition import run as kernels


class RigidAutomaton:
    """`run` and `close` are the kernels, bound to its tables."""

    def __init__(self, model: Model, position: int) -> None:
        self.model, self._program = model, program_of(model)
        self.block, self.state = new_state(self._program, position)
        self.run, self.close = (partial(kernel, self._program.plan, self.state) for kernel in _entry_points())

    def forecast(self, p: int, occurrence: Any) -> Forecast | None:
        plan, pattern = self._program.plan, self.model.patterns[p]
        cell = plan.cells[plan.patterns["cells"][p] + occurrence["cell"]]
        stages = recent_stages(self.state, pattern.step, int(cell["stage"]))
        return forecast(self.model, pattern, self._program.lanes[cell["lane"]], stages)

    def pattern_state(self, p: int) -> PatternState:
        return view.pattern_state(self.model, self._program, self.state, p)

    def rim_membership(self, p: int) -> float | None:
        """Hwang's eq. 1 and 3. The penalty is the squared distance, in radii."""
        if all(corridor.rim is None for corridor in self.model.patterns[p].corridors):
            return None
        best = 0.0
        for lane, sums in view.lanes_with_sums(self._program, self.state, p):
            inside = 1 - sqrt(float(sums[-1]) / (float(lane.weight_so_far[-1]) or nan))
            rim = lane.corridor.rim
            best = max(best, 0.5 + inside / (2 * rim) if rim else float(inside >= 0))
        return round(min(best, 1.0), 6)


@cache
def _entry_points() -> tuple[Callable[..., Any], Callable[..., Any]]:
    """`run` and `close`, compiled. Calling them directly skips numba's look at the arguments' types."""
    program = program_of(_any_model())
    types = tuple(map(numba.typeof, (program.plan, new_state(program)[1], np.zeros((0, 1)), UNTIMED, 0)))
    run: Any = kernels.run
    close: Any = kernels.close
    return run.compile(types), close.compile(types[:2])


def compile_kernels() -> None:
    model = _any_model()
    RigidAutomaton(model, 0).pattern_state(0)
    forecast(model, model.patterns[0], program_of(model).lanes[0], np.zeros((1, 1)))


def _any_model() -> Model:
    return Model(format=1, patterns=[Pattern(name="any", corridors=[Corridor(centre=[0.0], tolerance=1.0)])])
