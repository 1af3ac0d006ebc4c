"""The tables that the recognition kernels read (`Plan`) and write (`State`).

A *lane* is one corridor at one tempo, and a *cell* is one stage of a lane. A pattern's lanes lie end
to end in rows of equal `width`, each padded to whole vectors with rules of NaN. A *gate* is a set of
cells that compete for one decision.

Degrees appear as penalties, 1 / degree - 1, scaled so that 1 is the threshold.
"""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from foreshape_kernels.tables import by_address

Table = NDArray[Any]
Record = Any  # one row of a table
Doubles = NDArray[np.float64]
Singles = NDArray[np.float32]
Integers = NDArray[np.int64]

DONE = -1  # what `run` returns once it has taken every tick
NO_TIME = -(2**63)
MAX_GATES = 16
MAX_PATTERNS = 256
MAX_CHANNELS = 64
SLOTS = 8  # occurrences that one pattern can follow at once
VERIFIER_WEIGHT = 3.0  # against 1 for the automaton, in the Hamacher conjunction of their degrees

# Filters
NONE, DIFFERENCE, PERCENTAGE, LOG_DIFFERENCE, RECALIBRATE, RATE = range(6)

# A pattern's rows in `Plan.rules`: LIMIT, then a group of rows for each channel.
LIMIT = 0  # the largest sum with which a cell passes its gate; NaN where none does
CENTRE, LEFT, RIGHT, LEFT_POWER, RIGHT_POWER, ROTATION = range(6)  # absolute; ROTATION is one row per channel
K, KR, INVERSE_K, MEAN_R, SPREAD_R, FITTED_RULES = range(6)  # fitted

# A pattern's rows in `State.sums`: S(t, tau) alone, or for a fitted pattern a group for each channel.
KUU, KU, KRU, ORIGIN, FITTED_SUMS = range(5)

# What a bank of the check sees
SHAPE, SIZE, RAW = range(3)

# An occurrence's phase. Those up to COMPLETE are live.
FREE, SEEN, WARNED, COMPLETE, MATCHED, FADED = range(6)
DIVERGED, GAP, CLOSED, BEYOND_GAIN = range(4)  # the last marks a live one, which then cannot win


def record(integers: str, floats: str = "") -> np.dtype[Any]:
    return np.dtype([(name, "<i8") for name in integers.split()] + [(name, "<f8") for name in floats.split()])


SETTINGS = record("period max_gap hold rest spacing hole exclusive lead drops")
FILTER = record("kind", "size")  # the drop that recalibrates, or the seconds of a rate
PATTERN = record(
    # `power` is the exponent where all sets share 1, 2 or 4, else 0. `lead` is its lanes' longest.
    "step fitted power rotated width group rules sums cells lanes lane_count gates gate_count"
    " starts start_count lead eventful quiet strict",
    "least_scale most_scale wait flat",  # the scale is 1 / gain; see `rigid.idle` for `flat`
)
LANE = record(
    # `room` counts its cells with the padding, and `gated` is its first vector with a gate.
    "first stages lead trail room gated",
    # The LIMIT of its last cell, and its largest; then the gains on it that a strict pattern allows.
    "budget ceiling least_gain most_gain",
)
CELL = record("gate lane stage", "share slope offset floor")  # 1 / W; max(slope * S + offset, floor)
# A gate's check has `heads` heads from `weights` on, each its weights and then its intercept.
GATE = record("complete banks bank_count weights heads own")
BANK = record("channel kind dilation biases", "origin scale")

# These tables are in every checkpoint, so a field that one kind of model has no use for serves another.
# Without a grid, `grid_cell` is the last step in time, and the first `grid_count` when a sample is due.
CLOCK = record("position ignored time samples cursor grid_cell first_tick last_tick index index_time")
# `zero` is what a recalibration takes off, or for a rate the time of the `previous` value.
# Where values hold, `missing` is the time of the `held` one, and `grid_count` is in nanoseconds.
CHANNEL = record("grid_count missing", "grid_sum held previous zero sample")
PROGRESS = record("filled first_tick cursor broken live quiet_until")
OCCURRENCE = record(
    # `anchor`, `reach`, `since`, `length`, `due` and `opened` count samples; the others, ticks.
    # `cell` holds its best path when it was described, and `witness` one that can still match.
    "phase changed warned reason anchor reach since length due opened first_index start end cell witness",
    "penalty progress",
)

# This one is in no checkpoint. The automaton is `behind` by so many stages.
IDLE = record("behind", "energy")


@by_address
class Plan(NamedTuple):
    """A model, laid out. Shared by all its streams and never written."""

    settings: Table
    filters: Table
    patterns: Table
    lanes: Table
    cells: Table
    gates: Table
    banks: Table
    rules: Doubles
    weights: Singles
    stiffest: Doubles  # (patterns, channels): what a squared distance adds to the energy


@by_address
class State(NamedTuple):
    """All that one stream carries from tick to tick."""

    sums: Doubles
    reach: Integers  # per lane, the cells up to its oldest path
    clock: Table
    channels: Table
    progress: Table
    occurrences: Table  # SLOTS per pattern
    stage: Doubles  # (patterns, channels): the sum of the stage in hand, or the mean of the last
    starts: Integers  # per pattern, a ring of each stage's first tick; -1 where none has come
    stages: Doubles  # beside `starts`, each stage's values
    tail: Doubles  # (samples, channels), a ring
    idle: Table
    levels: Doubles  # (patterns, channels): from which the energy is measured
