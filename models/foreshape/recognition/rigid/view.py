"""mu(t, tau) of a rigid pattern, from the sums that its automaton holds."""

import numpy as np

from foreshape.alerts import Band
from foreshape.arrays import Floats
from foreshape.model import Model
from foreshape.recognition import view
from foreshape.recognition.forecast import recent_stages
from foreshape.recognition.lanes import Lane
from foreshape.recognition.rigid.compiled import CompiledModel
from foreshape.recognition.view import PatternState
from foreshape_kernels.recognition import layout
from foreshape_kernels.recognition.rigid.automaton import weigh


def lanes_with_sums(compiled: CompiledModel, state: layout.State, p: int) -> list[tuple[Lane, Floats]]:
    """Each lane of pattern `p` with S(t, tau). Dropped paths are worked out again from the last stages."""
    row = compiled.plan.patterns[p]
    if compiled.plan.settings["drops"][0]:
        state = state._replace(sums=compiled.sums.copy(), reach=0 * state.reach, idle=state.idle.copy())
        state.idle["behind"][p] = np.count_nonzero(state.starts[row["starts"] :][: row["start_count"]] >= 0)
    path_sums = np.empty(row["width"])
    weigh(compiled.keeping_all_paths().plan, state, p, path_sums)
    own = slice(row["lanes"], row["lanes"] + row["lane_count"])
    path_sums = np.where(np.isnan(path_sums), np.inf, np.maximum(path_sums, 0))
    firsts = compiled.plan.lanes["first"][own]
    return [
        (lane, path_sums[first : first + lane.stages])
        for lane, first in zip(compiled.lanes[own], firsts, strict=True)
    ]


def membership(lane: Lane, sums: Floats) -> Floats:
    """mu for each of a lane's stages."""
    weight = np.maximum(lane.weight_so_far, 1e-300)
    return np.asarray(weight / (weight + sums))


def pattern_state(model: Model, compiled: CompiledModel, state: layout.State, p: int) -> PatternState:
    pattern = model.patterns[p]
    stages = max(corridor.shape[1] for corridor in pattern.corridors) - sum(pattern.margins)
    places = np.arange(1, stages + 1)
    lanes = lanes_with_sums(compiled, state, p)
    cells = [
        lane.lead - 1 - (-places * (lane.stages - lane.lead - lane.trail) // stages) for lane, _ in lanes
    ]
    each = np.array([membership(*lane)[own] for lane, own in zip(lanes, cells, strict=True)])
    mu, window = each.max(axis=0), pattern.window.interest(places / stages)
    if pattern.expect is not None:
        window = (places == stages).astype(float)

    def best_path(place: int) -> tuple[int, dict[str, Band]]:
        number = int(each[:, place].argmax())
        lane, seen, row = lanes[number][0], int(cells[number][place]) + 1, compiled.plan.patterns[p]
        ring = (state.progress["cursor"][p] - (seen - lane.lead) + 1) % row["start_count"]
        recent = recent_stages(state, pattern.step, seen, int(state.progress["filled"][p]))
        return state.starts[row["starts"] + ring], view.bands(model, pattern, lane, recent)

    return view.pattern_state(pattern, mu, window, best_path)
