"""Laying a model's elastic patterns out for the kernels, and the state that a stream needs for them."""

from collections.abc import Sequence
from math import prod

import numpy as np
from numpy.typing import DTypeLike

from foreshape.errors import InputError
from foreshape.model import Elastic, Model, Pattern
from foreshape.model.elastic import Forest, Verifier
from foreshape.recognition.elastic import tables
from foreshape.recognition.resample import filter_table, settings_table, start, timing_of
from foreshape.recognition.tables import in_one_block, per_model
from foreshape_kernels.recognition import layout as shared
from foreshape_kernels.recognition.elastic import layout
from foreshape_kernels.recognition.layout import Table

MAX_STATE_BYTES = 32 << 20
REMEMBERED = layout.HISTORY + layout.RECENT
"""The stages that novelty reads."""
UNSEEN = 1e4
"""What novelty takes for the time before a stream: far from anything."""


def elastic_of(pattern: Pattern) -> Elastic:
    assert pattern.elastic is not None
    return pattern.elastic


def cost(model: Model) -> float:
    """The most work that one sample takes, where a node of a tree counts as one cell of a corridor."""
    work = 0.0
    for pattern, row, lengths in zip(
        model.patterns, plan_of(model).patterns, plan_of(model).lengths, strict=True
    ):
        own, summary = elastic_of(pattern), layout.ROWS * row["width"]
        matched, forming, membership = (
            summary + sum(tree.depth for tree in forest.trees) if forest else 0 for forest in _forests(own)
        )
        candidates = (1 / lengths["stride"][: row["lengths"]]).sum()
        stage = membership + candidates * (matched + forming) + layout.PHASES * row["longest"] + REMEMBERED
        work += 10 * row["measures"] + stage / pattern.step
    return float(work)


@per_model
def plan_of(model: Model) -> layout.Plan:
    parts = [elastic_of(pattern) for pattern in model.patterns]
    measures = [tables.measure_table(own.units, own.derived) for own in parts]
    lengths = [tables.length_table(own.lengths) for own in parts]
    patterns, forests = np.zeros(len(parts), layout.PATTERN), np.zeros((len(parts), 3), layout.FOREST)
    trees: list[tables.Trees] = []
    roots = nodes = 0
    for p, (pattern, own) in enumerate(zip(model.patterns, parts, strict=True)):
        warns = own.forming is not None and pattern.window.kind != "complete"
        sizes = len(own.derived) + 2, len(measures[p]), len(own.lengths), own.lengths[-1]
        patterns[p] = pattern.step, *sizes, warns, pattern.wait
        gates = pattern.thresholds.matched, pattern.thresholds.forming, 0.0
        for kind, (forest, gate) in enumerate(zip(_forests(own), gates, strict=True)):
            if forest:
                threshold = forest.threshold if isinstance(forest, Verifier) else 0.0
                forests[p, kind] = (
                    roots,
                    len(forest.trees),
                    threshold or tables.CUTOFFS[kind],
                    gate,
                    threshold,
                )
                trees.append(tables.tree_tables(forest, nodes))
                roots, nodes = roots + len(forest.trees), nodes + len(trees[-1].nodes)
    settings = settings_table(timing_of(model))
    settings["exclusive"] = model.exclusive
    plan = layout.Plan(
        settings,
        filter_table(model.filters, len(model.channels)),
        patterns,
        _padded(measures),
        _padded([tables.column_table(own.derived) for own in parts]),
        _padded(lengths),
        np.array([tables.edge_table(own) for own in _padded(lengths)]),
        forests,
        *map(np.concatenate, zip(*trees, strict=True)),
    )
    size = sum(np.dtype(dtype).itemsize * prod(shape) for dtype, shape in _state_shapes(plan))
    if size > MAX_STATE_BYTES:
        raise InputError(
            f"the elastic patterns need {size >> 20} MiB for each stream; the limit is "
            f"{MAX_STATE_BYTES >> 20}. Use fewer patterns, derived channels or stages"
        )
    return plan


def new_state(plan: layout.Plan, position: int = 0) -> tuple[Table, layout.State]:
    """The block and the tables of a stream that is about to take the tick at `position`."""
    block, own = in_one_block(_state_shapes(plan))
    state = layout.State(*own)
    start(state.clock, state.channels, position)
    state.filters["x1"], state.history[:], state.paths[:] = np.nan, UNSEEN, np.inf
    # Stages are tied to the absolute position. One that began before it is incomplete.
    state.progress["filled"] = position % plan.patterns["step"]
    state.totals[state.progress["filled"] > 0, 0] = np.nan
    return block, state


def _state_shapes(plan: layout.Plan) -> list[tuple[DTypeLike, tuple[int, ...]]]:
    count, width, longest = len(plan.patterns), plan.patterns["width"].max(), plan.patterns["longest"].max()
    ring = int(max(-plan.edges.min(), (1 + plan.patterns["wait"].max()) * longest)) + 3
    means = max(
        (
            (own["kind"] == layout.MEAN)[: n - 2].sum()
            for own, n in zip(plan.columns, plan.patterns["width"], strict=True)
        )
    )
    return [
        (shared.CLOCK, (1,)),
        (shared.CHANNEL, (len(plan.filters),)),
        (layout.PROGRESS, (count,)),
        (layout.OCCURRENCE, (count * shared.SLOTS,)),
        (layout.FILTER_STATE, plan.measures.shape),
        ("<f8", (count, width)),
        ("<f8", (count, 3, width)),
        ("<f8", (count, ring, width)),
        ("<i8", (count, ring)),
        ("<f4", (count, means, REMEMBERED)),
        ("<f4", (count, layout.HISTORY)),
        ("<f4", (count, layout.PHASES, longest)),
        ("<f4", (count, plan.lengths["after"].max() + 1, plan.lengths.shape[1])),
    ]


def _forests(own: Elastic) -> tuple[Forest | None, ...]:
    """In the order of the layout's MATCH, WARNING and MEMBERSHIP."""
    return own.matched, own.forming, own.membership


def _padded(rows: Sequence[Table]) -> Table:
    table = np.zeros((len(rows), max(map(len, rows))), rows[0].dtype)
    for row, own in zip(table, rows, strict=True):
        row[: len(own)] = own
    return table
