"""What a forest says about a stretch of stages: the learned memberships, and the verifiers.

A stretch is first reduced to a summary (see `layout`). Each split then compares
`(summary[a] - summary[b]) * summary[c]` with a threshold, which covers a bin as it is, against another
bin or the stream's past, and in units of the stretch's own spread or of the past's.
"""

import numpy as np

from foreshape_kernels.jit import compiled_bare, inlined, shared
from foreshape_kernels.recognition.elastic import layout
from foreshape_kernels.recognition.elastic.layout import (
    BEFORE,
    BINS,
    GROUP,
    INSIDE,
    MAX_SUMMARY,
    MAX_WIDTH,
    OUTPUTS,
    Number,
    Plan,
    State,
)
from foreshape_kernels.recognition.layout import Doubles, Integers, Singles, Table
from foreshape_kernels.tables import stack

DOUBT = 1.5
"""How far the mean of n trees may lie below that of all, as a share of it and times the root of n."""

_LEAST_SPREAD = np.float32(0.02)


@shared
def summarise(
    sums: Doubles, now: int, edges: Doubles, level: Singles, spread: Singles, length: int, out: Singles
) -> None:
    """`sums` is a ring of running sums, whose newest row is `now`. An empty bin has the mean 0."""
    width = len(level)
    for b in range(BINS):
        first, stop = int(np.ceil(edges[b])), int(np.ceil(edges[b + 1]))
        short, over = first - edges[b], stop - edges[b + 1]
        per_stage = 1 / (edges[b + 1] - edges[b]) if edges[b + 1] > edges[b] else 0.0
        begun, before = sums[now + first], sums[now + first - 1]  # below 0, an index wraps round the ring
        ended, last = sums[now + stop], sums[now + stop - 1]
        means = out[b * width : (b + 1) * width]
        for d in range(width):
            area = (ended[d] - begun[d]) + short * (begun[d] - before[d]) - over * (ended[d] - last[d])
            means[d] = area * per_stage
    rows = out[: layout.ROWS * width].reshape(layout.ROWS, width)
    for d in range(width):
        total, highest, lowest, squares = np.float32(0), rows[BEFORE, d], rows[BEFORE, d], np.float32(0)
        for b in range(BEFORE, BEFORE + INSIDE):
            total, highest, lowest = total + rows[b, d], max(highest, rows[b, d]), min(lowest, rows[b, d])
        average = total * np.float32(1 / INSIDE)
        for b in range(BEFORE, BEFORE + INSIDE):
            squares += (rows[b, d] - average) * (rows[b, d] - average)
        deviation = np.sqrt(squares * np.float32(1 / INSIDE))
        height = abs(average - rows[BEFORE - 1, d]) * np.float32(0.5)  # all the size that a plateau has
        rows[layout.AVERAGE, d], rows[layout.HIGHEST, d], rows[layout.LOWEST, d] = average, highest, lowest
        rows[layout.PAST, d], rows[layout.SPREAD, d] = level[d], deviation
        rows[layout.PER_SPREAD, d] = np.float32(1) / (_LEAST_SPREAD + deviation + height)
        rows[layout.PER_PAST_SPREAD, d] = np.float32(1) / (_LEAST_SPREAD + spread[d])
    extras = layout.ROWS * width
    out[extras + layout.ZERO], out[extras + layout.ONE], out[extras + layout.LENGTH] = 0, 1, length


@shared
def predict(
    roots: Integers, nodes: Table, leaves: Singles, cutoff: float, summary: Singles, out: Singles
) -> None:
    """The mean of the trees' leaves. It stops after a GROUP that leaves all outputs well below `cutoff`."""
    for k in range(OUTPUTS):
        out[k] = 0
    walked = 0
    while walked < len(roots):
        a, b = np.uint32(roots[walked]), np.uint32(roots[walked + 1])
        c, d = np.uint32(roots[walked + 2]), np.uint32(roots[walked + 3])
        moving = True
        while moving:  # each step waits for memory, so four trees take little longer than one
            e, f = _child(nodes, a, summary), _child(nodes, b, summary)
            g, h = _child(nodes, c, summary), _child(nodes, d, summary)
            moving = (e != a) | (f != b) | (g != c) | (h != d)
            a, b, c, d = e, f, g, h
        walked, highest = walked + GROUP, np.float32(0)
        for k in range(OUTPUTS):
            out[k] += (leaves[a, k] + leaves[b, k]) + (leaves[c, k] + leaves[d, k])
            highest = max(highest, out[k])
        if highest < cutoff * (walked - DOUBT * np.sqrt(walked)):
            break
    for k in range(OUTPUTS):
        out[k] /= walked


@inlined
def _child(nodes: Table, at: np.uint32, summary: Singles) -> np.uint32:
    node = nodes[at]
    return np.uint32(node.child + ((summary[node.a] - summary[node.b]) * summary[node.c] > node.threshold))


@compiled_bare
def summarise_all(
    sums: Doubles, past: Singles, edges: Doubles, lengths: Table, candidates: Table, out: Singles
) -> None:
    """Fill a row of `out` for each candidate. `past` has the level and the spread beside `sums`."""
    for row in range(len(candidates)):
        now, which = candidates[row].stage, candidates[row].which
        summarise(sums, now, edges[which], past[0, now], past[1, now], lengths[which].stages, out[row])


@compiled_bare
def predict_all(
    roots: Integers, nodes: Table, leaves: Singles, cutoff: float, summaries: Singles, out: Singles
) -> None:
    for row in range(len(summaries)):
        predict(roots, nodes, leaves, cutoff, summaries[row], out[row])


@shared
def ask(plan: Plan, state: State, p: int, kind: Number, which: Number, out: Singles) -> None:
    """One forest's outputs for the stretch of one of the pattern's lengths."""
    summary, level = stack(np.float32, MAX_SUMMARY), stack(np.float32, MAX_WIDTH)
    spread, width, forest = stack(np.float32, MAX_WIDTH), plan.patterns[p].width, plan.forests[p, kind]
    for d in range(width):
        level[d], spread[d] = state.recent[p, 1, d], state.recent[p, 2, d]
    edges, length = plan.edges[p, kind, which], plan.lengths[p, which].stages
    summarise(state.sums[p], state.progress[p].cursor, edges, level[:width], spread[:width], length, summary)
    roots = plan.roots[forest.roots : forest.roots + forest.trees]
    predict(roots, plan.nodes, plan.leaves, forest.cutoff, summary, out)
