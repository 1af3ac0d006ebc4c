"""The elastic automaton: at each stage a path stays in its phase or advances to the next.

A path is joined by the weighted Hamacher conjunction, as in the rigid automaton. With q = 1 / mu - 1 for
a stage's membership in phase k, the best path from each start follows from

    S(start, k) = min(S(start, k), S(start, k - 1)) + q(k)        degree = 1 / (1 + S / stages)

`paths` holds S as (phases, starts), with the starts in a ring. An infinite sum is a path that does not exist.
"""

import numpy as np

from foreshape_kernels.jit import compiled_bare, inlined
from foreshape_kernels.recognition.elastic.layout import MATCH, PHASES, WARNING
from foreshape_kernels.recognition.layout import Singles, Table

LEAST_MEMBERSHIP = 0.05
"""Every membership is lifted to this, so that one odd stage cannot end a path. Only a missing one does."""


@inlined
def advance(paths: Singles, stage: int, memberships: Singles) -> None:
    """Take the stage with this number. Its memberships are NaN if it is missing."""
    newest = stage % paths.shape[1]
    for k in range(PHASES - 1, -1, -1):
        penalty = np.float32(1 / (LEAST_MEMBERSHIP + (1 - LEAST_MEMBERSHIP) * memberships[k]) - 1)
        penalty = penalty if penalty == penalty else np.float32(np.inf)
        own, earlier = paths[k], paths[max(k - 1, 0)]
        if k:
            for start in range(len(own)):
                own[start] = (own[start] if own[start] < earlier[start] else earlier[start]) + penalty
        else:
            for start in range(len(own)):
                own[start] += penalty
        own[newest] = np.inf if k else penalty


@inlined
def degrees_of(paths: Singles, stage: int, length: int) -> tuple[np.float32, np.float32]:
    """Of the best paths over the last `length` stages: one that is complete, and one that is under way."""
    start = (stage + 1 - length) % paths.shape[1]
    under_way = paths[0, start]
    for k in range(1, PHASES - 1):
        under_way = min(under_way, paths[k, start])
    complete = paths[min(length, PHASES) - 1, start]
    return np.float32(length / (length + complete)), np.float32(length / (length + under_way))


@compiled_bare
def degrees_all(paths: Singles, memberships: Singles, lengths: Table, out: Singles) -> None:
    """Fill `out`, as (MATCH and WARNING, stages, lengths)."""
    for stage in range(len(memberships)):
        advance(paths, stage, memberships[stage])
        for which in range(len(lengths)):
            both = degrees_of(paths, stage, lengths[which].stages)
            out[MATCH, stage, which], out[WARNING, stage, which] = both
