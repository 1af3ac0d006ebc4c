"""The elastic stages of recognition, one at a time over a whole recording, for trainers and explanations."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Self

import numpy as np
from numpy.typing import NDArray

from foreshape.model.elastic import Derived, Unit
from foreshape.recognition.elastic import tables
from foreshape.recognition.elastic.compiled import REMEMBERED, UNSEEN
from foreshape_kernels.recognition.elastic import automaton, features, forest, layout
from foreshape_kernels.recognition.layout import Doubles, Integers, Singles, Table

LEAD = tables.CONTEXT + 2
"""The rows before a recording's first stage, for which that stage stands in."""
_CACHED_ROWS = 256


def measured(units: Sequence[Unit], derived: Sequence[Derived], samples: Doubles, step: int) -> Doubles:
    """The mean of each derived channel's measures over every `step` samples; NaN where one is missing."""
    measures = tables.measure_table(units, derived)
    filters, totals = (
        np.zeros(len(measures), layout.FILTER_STATE),
        np.zeros((len(samples) // step, len(derived))),
    )
    filters["x1"] = np.nan
    features.measure_all(measures, filters, np.ascontiguousarray(samples), step, totals)
    return totals / step


def candidate_table(stage: Integers, which: Integers | int) -> Table:
    table = np.zeros(len(stage), layout.CANDIDATE)
    table["stage"], table["which"] = stage, which
    return table


@dataclass(frozen=True, eq=False)
class Stages:
    """The derived channels of recordings that lie end to end, each behind LEAD rows that count as missing."""

    sums: Doubles  # running, with the two columns of the memberships
    past: Singles  # (2, stages, width): the level and the spread
    whole: NDArray[np.bool_]

    @classmethod
    def of(cls, derived: Sequence[Derived], recordings: Sequence[Doubles]) -> Self:
        """From what `measured` gives for each."""
        columns, width, parts, wholes = tables.column_table(derived), len(derived) + 2, [], []
        for means in recordings:
            history = np.full(((columns["kind"] == layout.MEAN).sum(), REMEMBERED), UNSEEN, np.float32)
            out, distances = (
                np.zeros((3, len(means), width), np.float32),
                np.zeros(layout.HISTORY, np.float32),
            )
            features.derive_all(
                columns, np.ascontiguousarray(means), history, distances, np.zeros((3, width)), out
            )
            whole = np.append(np.zeros(LEAD, bool), ~np.isnan(means).any(axis=1))
            first = max(int(whole.argmax()), LEAD)
            parts += [out[:, [first - LEAD]].repeat(first, axis=1), out[:, first - LEAD :]]
            wholes.append(whole)
        every = np.concatenate(parts, axis=1)
        return cls(every[0].cumsum(axis=0, dtype=np.float64), every[1:].copy(), np.concatenate(wholes))

    def __len__(self) -> int:
        return len(self.whole)

    def summaries(self, kind: int, lengths: Table, candidates: Table) -> Singles:
        """What the forest of this kind sees of each candidate."""
        out = np.empty((len(candidates), layout.ROWS * self.sums.shape[1] + layout.EXTRAS), np.float32)
        forest.summarise_all(self.sums, self.past, tables.edge_table(lengths)[kind], lengths, candidates, out)
        return out

    def outputs(self, kind: int, trees: tables.Trees, lengths: Table, candidates: Table) -> Singles:
        out, edges = np.empty((len(candidates), layout.OUTPUTS), np.float32), tables.edge_table(lengths)[kind]
        summaries = np.empty((_CACHED_ROWS, layout.ROWS * self.sums.shape[1] + layout.EXTRAS), np.float32)
        for first in range(0, len(candidates), _CACHED_ROWS):
            some = candidates[first : first + _CACHED_ROWS]
            forest.summarise_all(self.sums, self.past, edges, lengths, some, summaries)
            forest.predict_all(*trees, tables.CUTOFFS[kind], summaries[: len(some)], out[first:])
        return out

    def advance(self, memberships: Singles, lengths: Table) -> Singles:
        """Take the whole stages' memberships. Returns the paths' degrees by kind, stage and length."""
        every = np.full((len(self), layout.PHASES), np.nan, np.float32)
        every[self.whole] = memberships
        early, late = np.nan_to_num(every[:, 0] + every[:, 1]), np.nan_to_num(every[:, 2] + every[:, 3])
        self.sums[:, -2:] = np.column_stack([(early + late) / 2, early - late]).cumsum(
            axis=0, dtype=np.float64
        )
        paths = np.full((layout.PHASES, lengths["stages"][-1]), np.inf, np.float32)
        degrees = np.empty((2, len(self), len(lengths)), np.float32)
        automaton.degrees_all(paths, every, lengths, degrees)
        return degrees


def passing(kind: int, degrees: Singles, lengths: Table, gate: float) -> Table:
    """The candidates that reach a verifier, in the order in which they do."""
    end, which = np.nonzero(degrees[kind] >= gate)
    stage = end + lengths["after"][which] * (kind == layout.MATCH)
    tried = np.flatnonzero(((stage + 1 - LEAD) % lengths["stride"][which] == 0) & (stage < degrees.shape[1]))
    tried = tried[np.argsort(stage[tried] * len(lengths) + which[tried])]
    candidates = candidate_table(stage[tried], which[tried])
    candidates["degree"] = degrees[kind, end[tried], which[tried]]
    return candidates


def spans(kind: int, candidates: Table, lengths: Table) -> tuple[Integers, Integers]:
    """Each candidate's first stage, and how many it has."""
    length, after = lengths["stages"][candidates["which"]], lengths["after"][candidates["which"]]
    return candidates["stage"] + 1 - length - after * (kind == layout.MATCH), length
