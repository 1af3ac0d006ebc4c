"""Why an elastic pattern did not match a stretch."""

import numpy as np

from foreshape.model import Model
from foreshape.recognition import view
from foreshape.recognition.elastic import tables
from foreshape.recognition.elastic.compiled import REMEMBERED, elastic_of
from foreshape.recognition.elastic.stages import LEAD, Stages, candidate_table, measured, passing, spans
from foreshape.recognition.view import Explanation
from foreshape_kernels.recognition.elastic.layout import MATCH, MEMBERSHIP
from foreshape_kernels.recognition.layout import Doubles


def explain(model: Model, p: int, samples: Doubles, first: int, stop: int) -> Explanation:
    """Judge every candidate that shares half its joint span with the samples from `first` up to `stop`."""
    pattern = model.patterns[p]
    own, step = elastic_of(pattern), pattern.step
    size = (stop - first) / step
    if not own.lengths[0] / 2 <= size <= 2 * own.lengths[-1]:
        return Explanation(0.0, "length", "It is over twice as long or as short as the pattern can be.")
    if np.isnan(samples[first:stop, [unit.channel for unit in own.units]]).any():
        return Explanation(0.0, "gap", view.GAP)
    if stop + step > len(samples):
        return Explanation(0.0, "unfinished", view.UNFINISHED)
    begin = max(0, first // step - 3 * REMEMBERED) * step
    means = measured(own.units, own.derived, samples[begin : stop + 2 * (stop - first) + step], step)
    stages, lengths = Stages.of(own.derived, [means]), tables.length_table(own.lengths)
    whole = candidate_table(np.flatnonzero(stages.whole), 0)
    degrees = stages.advance(
        stages.outputs(MEMBERSHIP, tables.tree_tables(own.membership), lengths, whole), lengths
    )

    found = passing(MATCH, degrees, lengths, 1e-9)
    start, length = spans(MATCH, found, lengths)
    wanted = LEAD + (first - begin) / step
    shared = np.minimum(start + length, wanted + size) - np.maximum(start, wanted)
    found = found[2 * shared >= length + size - shared]
    if not len(found):
        return Explanation(0.0, "unfinished", view.UNFINISHED)
    degree = view.degree(float(found["degree"].max()), pattern.thresholds.matched)
    if degree < 0.5:
        return Explanation(degree, "corridor", "Too few of its stages belong to the pattern's phases.")
    found = found[found["degree"] >= pattern.thresholds.matched]
    score = float(stages.outputs(MATCH, tables.tree_tables(own.matched), lengths, found)[:, 0].max())
    if score < own.matched.threshold:
        sentence = f"A path proposed it with degree {degree:.2f}, and the verifier turned it down."
        return Explanation(view.degree(score, own.matched.threshold), "check", sentence)
    return Explanation(degree, "overlap", view.OVERLAP)
