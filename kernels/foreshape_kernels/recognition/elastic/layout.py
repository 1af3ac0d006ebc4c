"""The tables that the elastic kernels read (`Plan`) and write (`State`).

The first index of a table is the pattern, and each is as large as the largest pattern needs. A pattern
has `width` columns: its derived channels, then two that follow from its memberships.
"""

from typing import NamedTuple

import numpy as np

from foreshape_kernels.recognition.layout import Doubles, Integers, Singles, Table, record
from foreshape_kernels.tables import by_address

Number = int | np.int64  # a constant is passed as the latter, or numba would compile a copy for its value

PHASES = 4
MAX_WIDTH = 64

# Derived channels
MEAN, ENERGY, NOVELTY = range(3)
HISTORY, RECENT = 768, 24  # novelty searches HISTORY stages, which end RECENT stages ago

# A pattern's forests. The first two are verifiers.
MATCH, WARNING, MEMBERSHIP = range(3)
GROUP = 4  # trees that are walked side by side
OUTPUTS = PHASES

# A summary has these rows of `width` columns: the means of the bins before, inside and after a stretch, ...
BEFORE, INSIDE, AFTER = 3, 8, 2
BINS = BEFORE + INSIDE + AFTER
AVERAGE, HIGHEST, LOWEST, PAST, SPREAD, PER_SPREAD, PER_PAST_SPREAD, ROWS = range(BINS, BINS + 8)
# ... and then three numbers.
ZERO, ONE, LENGTH, EXTRAS = range(4)
MAX_SUMMARY = ROWS * MAX_WIDTH + EXTRAS

PATTERN = record("step width measures lengths longest warns", "wait")
MEASURE = record("channel column banded", "origin scale gain a1 a2")  # one channel's part in one column
COLUMN = record("kind", "floor")
LENGTH_ROW = record("stages after stride")
FOREST = record("roots trees", "cutoff gate threshold")  # `gate` is the degree that a path needs
# A leaf is its own `child`. A split goes on to `child`, or to the node after it if above its threshold.
NODE = np.dtype(
    [("a", "<u2"), ("b", "<u2"), ("c", "<u2"), ("threshold", "<f4"), ("child", "<u4")], align=True
)

FILTER_STATE = record("", "x1 x2 y1 y2")
PROGRESS = record("filled first_tick cursor seen broken")
OCCURRENCE = record(
    # `first_index`, `start` and `end` count ticks; the others, samples. `anchor` is where it was first
    # thought to start, and a warning that starts before `hold` would be of the same occurrence.
    "phase changed warned reason anchor hold since length due opened first_index start end",
    "score penalty progress",
)
CANDIDATE = record("stage which", "degree score progress")  # `which` of the pattern's lengths


@by_address
class Plan(NamedTuple):
    """A model's elastic patterns, laid out. Shared by all its streams and never written."""

    settings: Table
    filters: Table
    patterns: Table
    measures: Table
    columns: Table
    lengths: Table
    edges: Doubles  # (patterns, forests, lengths, BINS + 1): of the bins, in stages from now
    forests: Table
    roots: Integers
    nodes: Table
    leaves: Singles  # beside `nodes`


@by_address
class State(NamedTuple):
    """All that one stream carries from tick to tick."""

    clock: Table
    channels: Table
    progress: Table
    occurrences: Table  # SLOTS per pattern
    filters: Table  # beside the measures
    totals: Doubles  # of the stage in hand
    recent: Doubles  # (patterns, 3, width): the last whole stage, and the level and spread of the past
    sums: Doubles  # a ring of the running sums of all stages
    starts: Integers  # beside `sums`, each stage's first tick
    history: Singles  # a ring for each mean
    distances: Singles  # of the last stages from each stretch of `history`, the oldest first
    paths: Singles  # (patterns, PHASES, starts)
    degrees: Singles  # a ring: for each length, the degree of the complete path that ended there
