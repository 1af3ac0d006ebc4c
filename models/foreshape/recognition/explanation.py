"""Why a model did not match a stretch that it should have."""

from dataclasses import dataclass
from typing import Literal

import numpy as np

from foreshape.errors import InputError
from foreshape.model import Check, Model
from foreshape.recognition.candidates import backfilled, candidates, features
from foreshape.recognition.gates import gates_of
from foreshape.recognition.memory import Memory
from foreshape.recognition.plan import program_of
from foreshape.recognition.preparation import samples_of
from foreshape.recognition.view import lanes_with_sums
from foreshape_kernels.recognition.layout import Doubles, Integers

_NEAR = 0.25  # the share of its length by which a path may start beside the stretch


@dataclass(frozen=True)
class Explanation:
    """The best degree that the stretch reached as a whole, what stopped it, and that in words."""

    degree: float
    cause: Literal["corridor", "check", "gap", "length", "unfinished", "overlap"]
    sentence: str
    progress: float | None = None  # for "corridor": the share of the pattern after which no path could match


def explain(
    model: Model, values: Doubles, times: Integers | None, pattern: str, start: int, end: int
) -> Explanation:
    """Follow the paths of `pattern` that begin near tick `start` through the stretch up to tick `end`."""
    names = [own.name for own in model.patterns]
    if pattern not in names:
        raise InputError(f"the model has no pattern {pattern!r}")
    p, program = names.index(pattern), program_of(model).keeping_all_paths()
    prepared = samples_of(values, times, period=model.period, max_gap=model.max_gap, filters=model.filters)
    first, stop = (int(place) for place in np.searchsorted(prepared.last, [start, end + 1]))
    step, span, reach = model.patterns[p].step, model.patterns[p].span, _NEAR * (stop - first)
    begin = max(0, first - span - round(reach)) // step * step
    samples, first, stop = prepared.values[begin : stop + span + round(reach)], first - begin, stop - begin

    budgets = np.fmax(program.plan.lanes["budget"][program.plan.patterns["lanes"][p] :], 1e-30)
    memory, found = Memory(program, 0), []
    least, furthest, fitting = np.inf, 0.0, False
    for now in range(step, len(samples) + 1, step):
        proposed = candidates(program, p, samples[now - step : now], memory)
        near = (proposed.progress == 1) & (np.abs(proposed.start + now - step - first) <= reach)
        found += [(now, read) for read in proposed.read[near]]
        for (lane, sums), budget in zip(lanes_with_sums(program, memory.state, p), budgets, strict=False):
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
            return Explanation(degree, "gap", "It has more missing values in a row than the model bridges.")
        if least == np.inf and stop + reach > len(samples):
            return Explanation(degree, "unfinished", "The recording ends before it could be judged.")
        return Explanation(
            degree, "corridor", f"It left every corridor {furthest:.0%} of the way in.", furthest
        )
    stops, reads = np.array(found).T
    check = gates_of(model, model.patterns[p])[0].check
    margin = _best_margin(check, pattern, samples, stops, reads) if check else 0
    if margin < 0:
        sentence = f"A corridor proposed it with degree {degree:.2f}, and the check turned it down."
        return Explanation(1 / (1 + (1 - margin) ** 2), "check", sentence)
    return Explanation(
        degree, "overlap", "It passed, but its alert went to a rival, lay beside it or came late."
    )


def _best_margin(check: Check, pattern: str, samples: Doubles, stops: Integers, reads: Integers) -> float:
    head, lead = check.heads[pattern], int(reads.max())
    counts = features(check.banks, backfilled(samples, lead), stops + lead, reads)
    return float((counts @ np.array(head.weights)).max() + head.intercept)
