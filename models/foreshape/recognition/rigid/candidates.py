"""The two halves of recognition, taken apart for trainers and explanations: proposing and checking."""

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from foreshape.model import Bank
from foreshape.recognition.rigid.compiled import CompiledModel, bank_tables
from foreshape.recognition.rigid.state import new_state
from foreshape_kernels.recognition.layout import Doubles, Integers, State
from foreshape_kernels.recognition.rigid import verify
from foreshape_kernels.recognition.rigid.propose import CANDIDATE, propose

Counts = NDArray[np.uint8]


class Candidates(NamedTuple):
    """What corridors proposed. Positions count samples, and `stop` is one past the last."""

    pattern: Integers
    progress: Doubles  # of the gate; 0 for the window as a whole
    penalty: Doubles  # 1 at the threshold
    start: Integers  # of the occurrence
    length: Integers  # of the whole occurrence
    stop: Integers  # of what the check reads
    read: Integers  # how many samples it reads

    def where(self, chosen: NDArray[Any]) -> "Candidates":
        return Candidates(*(column[chosen] for column in self))


def candidates(compiled: CompiledModel, p: int, samples: Doubles, state: State | None = None) -> Candidates:
    """Run pattern `p`'s automaton over samples, from the beginning or on from `state`."""
    plan = compiled.plan
    step, gates = int(plan.patterns["step"][p]), int(plan.patterns["gate_count"][p])
    found = np.empty((len(samples) // step + 1) * gates, CANDIDATE)
    state = state or new_state(compiled)[1]
    found = found[: propose(plan, state, p, np.ascontiguousarray(samples), found)]
    cells = plan.cells[found["cell"]]
    lanes = plan.lanes[cells["lane"]]
    stop, read = found["sample"] + 1, cells["stage"] * step
    length = (lanes["stages"] - lanes["lead"] - lanes["trail"]) * step
    progress, start = (
        compiled.progress[plan.patterns["gates"][p] + found["gate"]],
        stop - read + lanes["lead"] * step,
    )
    return Candidates(np.full(len(found), p), progress, found["penalty"], start, length, stop, read)


def features(banks: Sequence[Bank], samples: Doubles, stops: Integers, lengths: Integers) -> Counts:
    """The check's features for the `lengths` samples before each of `stops`, all within `samples`."""
    counts = np.empty((len(stops), len(banks) * verify.FEATURES), np.uint8)
    stops, lengths = np.ascontiguousarray(stops), np.ascontiguousarray(lengths)
    verify.features(*bank_tables(banks), np.ascontiguousarray(samples), stops, lengths, counts)
    return counts


def backfilled(samples: Doubles, lead: int) -> Doubles:
    """The samples as a check reads them, behind `lead` more: what is unknown takes the next value."""
    padded = np.concatenate([np.full((lead, samples.shape[1]), np.nan), samples])
    rows = np.where(np.isnan(padded), len(padded) - 1, np.arange(len(padded))[:, None])
    return np.take_along_axis(padded, np.minimum.accumulate(rows[::-1])[::-1], axis=0)
