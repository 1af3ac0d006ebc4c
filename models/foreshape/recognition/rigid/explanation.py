"""Why a rigid pattern did not match a stretch."""

import numpy as np

from foreshape.model import Check, Model, Pattern
from foreshape.recognition import view
from foreshape.recognition.lanes import corridor_sizes
from foreshape.recognition.rigid.candidates import backfilled, candidates, features
from foreshape.recognition.rigid.compiled import compile_model
from foreshape.recognition.rigid.gates import gates_of
from foreshape.recognition.rigid.state import new_state
from foreshape.recognition.rigid.view import lanes_with_sums
from foreshape.recognition.view import Explanation
from foreshape_kernels.recognition.layout import Doubles, Integers

_NEAR = 0.25  # the share of its length by which a path may start beside the stretch


def explain(model: Model, p: int, every: Doubles, first: int, stop: int) -> Explanation:
    """Follow the paths that begin near sample `first` through the stretch up to `stop`."""
    compiled = compile_model(model).keeping_all_paths()
    step, span, reach = model.patterns[p].step, model.patterns[p].span, _NEAR * (stop - first)
    begin = max(0, first - span - round(reach)) // step * step
    samples, first, stop = every[begin : stop + span + round(reach)], first - begin, stop - begin

    budgets = np.fmax(compiled.plan.lanes["budget"][compiled.plan.patterns["lanes"][p] :], 1e-30)
    state, found = new_state(compiled)[1], []
    least, furthest, fitting = np.inf, 0.0, False
    for now in range(step, len(samples) + 1, step):
        proposed = candidates(compiled, p, samples[now - step : now], state)
        near = (proposed.progress == 1) & (np.abs(proposed.start + now - step - first) <= reach)
        found += [(now, read) for read in proposed.read[near]]
        for (lane, sums), budget in zip(lanes_with_sums(compiled, state, p), budgets, strict=False):
            mine = np.abs(now - (np.arange(1, lane.stages + 1) - lane.lead) * step - first) <= reach
            furthest = max(furthest, lane.progress[mine & (sums <= budget)].max(initial=0))
            least = min(least, sums[-1] / budget) if mine[-1] else least
            fitting |= 0.5 <= (lane.stages - lane.lead - lane.trail) * step / max(stop - first, 1) <= 2

    if not fitting:
        return Explanation(
            0.0, "length", "It is over twice as long or as short as any of the pattern's tempos."
        )
    degree, furthest = float(1 / (1 + least)), float(furthest)
    if not found:
        if np.isnan(samples[first:stop]).any():
            return Explanation(degree, "gap", view.GAP)
        if least == np.inf and stop + reach > len(samples):
            return Explanation(degree, "unfinished", view.UNFINISHED)
        return Explanation(
            degree, "corridor", f"It left every corridor {furthest:.0%} of the way in.", furthest
        )
    stops, reads = np.array(found).T
    check = gates_of(model, model.patterns[p])[0].check
    margin = _best_margin(check, model.patterns[p].name, samples, stops, reads) if check else 0
    if margin < 0:
        sentence = f"A corridor proposed it with degree {degree:.2f}, and the check turned it down."
        return Explanation(1 / (1 + (1 - margin) ** 2), "check", sentence)
    if beyond := _beyond_gain(model.patterns[p], samples[first:stop]):
        return Explanation(degree, "gain", beyond)
    return Explanation(degree, "overlap", view.OVERLAP)


def _beyond_gain(pattern: Pattern, stretch: Doubles) -> str | None:
    if not pattern.strict_gain or np.isnan(stretch).all(axis=0).any():
        return None
    (low, high), (sizes, units) = pattern.gain, corridor_sizes(pattern)
    gains = np.linalg.norm(np.nanstd(stretch, axis=0) / units) / sizes
    if gains.max() > low and gains.min() < high:
        return None
    gain = gains.max() if gains.max() <= low else gains.min()
    return f"It has the shape, but a gain of about {gain:.2g}, beyond {low:.3g} to {high:.3g}."


def _best_margin(check: Check, pattern: str, samples: Doubles, stops: Integers, reads: Integers) -> float:
    head, lead = check.heads[pattern], int(reads.max())
    counts = features(check.banks, backfilled(samples, lead), stops + lead, reads)
    return float((counts @ np.array(head.weights)).max() + head.intercept)
