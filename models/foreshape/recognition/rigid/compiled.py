"""Laying a model's rigid patterns out for the kernels, once, for all the streams that it watches."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from numpy.typing import DTypeLike, NDArray

from foreshape.errors import InputError
from foreshape.model import Bank, Model, Pattern
from foreshape.model.check import FILTERS
from foreshape.recognition.lanes import Lane, corridor_sizes, lanes_of
from foreshape.recognition.resample import filter_table, settings_table, timing_of
from foreshape.recognition.rigid.gates import cells_of, gates_of
from foreshape.recognition.rigid.idle import flat_energy, stiffest
from foreshape.recognition.tables import aligned, per_model
from foreshape_kernels.recognition import layout
from foreshape_kernels.simd import DOUBLES

MAX_CELLS = 500_000
MAX_LANES = 8192
MAX_TAIL = 2_000_000
_VIEWS = {"shape": layout.SHAPE, "size": layout.SIZE, "raw": layout.RAW}
_CELLS_PER_BANK = 500  # what one bank of a check costs, in cells of the automaton
_REPLAY = 2**25  # showing dropped paths takes a replay; a model that needs more cell updates keeps them all


@dataclass(frozen=True, eq=False)
class CompiledModel:
    """A model's tables, and the lanes that they were made from."""

    plan: layout.Plan
    lanes: list[Lane]
    sums: layout.Doubles  # as they are before the first tick
    span: int
    progress: layout.Doubles  # of each gate; 0 for the window as a whole

    def keeping_all_paths(self) -> "CompiledModel":
        settings, patterns = self.plan.settings.copy(), self.plan.patterns.copy()
        settings["drops"], patterns["flat"] = False, 0
        return replace(self, plan=self.plan._replace(settings=settings, patterns=patterns))


def cost(model: Model) -> float:
    """The most work that one sample takes, in cells updated. Refuses a model past the limits."""
    cells = lanes = 0
    work, channels = 0.0, len(model.channels)
    for pattern in model.patterns:
        lengths = [length for corridor in pattern.corridors for length in pattern.lengths(corridor)]
        own = sum(lengths) * channels * (channels if _is_rotated(pattern) else 1)
        banks = sum(len(gate.check.banks) for gate in gates_of(model, pattern) if gate.check)
        cells, lanes = cells + own, lanes + len(lengths)
        work += (own + _CELLS_PER_BANK * banks) / pattern.step
    for what, count, limit in (
        ("cells (stages x tempos x channels)", cells, MAX_CELLS),
        ("corridors, counting each tempo", lanes, MAX_LANES),
        ("values in its longest occurrence", model.span * channels, MAX_TAIL),
    ):
        if count > limit:
            raise InputError(f"the model has {count:,} {what}; the limit is {limit:,}. Use fewer or coarser")
    return work


def bank_tables(banks: Sequence[Bank]) -> tuple[layout.Table, layout.Singles]:
    """The banks as the kernels read them, and their biases."""
    rows = [
        (b.channel, _VIEWS[b.view], b.dilation, FILTERS * i, b.origin, b.scale) for i, b in enumerate(banks)
    ]
    return np.array(rows, layout.BANK), np.array([bank.biases for bank in banks], np.float32).reshape(-1)


class _Growing:
    """An array put together from pieces, each of which learns its place."""

    def __init__(self, dtype: DTypeLike) -> None:
        self._pieces = [np.zeros(0, dtype)]
        self.size = 0

    def add(self, piece: Any) -> int:
        self._pieces.append(np.asarray(piece, self._pieces[0].dtype).reshape(-1))
        self.size += len(self._pieces[-1])
        return self.size - len(self._pieces[-1])

    def whole(self) -> NDArray[Any]:
        return np.concatenate(self._pieces, out=aligned(self.size, self._pieces[0].dtype))


@per_model
def compile_model(model: Model) -> CompiledModel:
    cost(model)
    lane_rows, cells, gates = _Growing(layout.LANE), _Growing(layout.CELL), _Growing(layout.GATE)
    rules, sums, places = _Growing(np.float64), _Growing(np.float64), _Growing(np.float64)
    banks, weights, heads = _lay_out_checks(model)
    patterns, all_lanes, starts = np.zeros(len(model.patterns), layout.PATTERN), list[Lane](), 0
    stiffness = np.zeros((len(patterns), len(model.channels)))

    for row, own_stiffness, pattern in zip(patterns, stiffness, model.patterns, strict=True):
        lanes, own_gates = lanes_of(pattern), gates_of(model, pattern)
        _describe(row, pattern, lanes)
        row["lanes"], row["gates"], row["gate_count"] = lane_rows.size, gates.size, len(own_gates)
        row["starts"], starts = starts, starts + row["start_count"]
        own_cells = np.zeros(row["width"], layout.CELL)
        own_rules = np.full((1 + len(model.channels) * row["group"], row["width"]), np.nan)
        first, sizes = (
            0,
            corridor_sizes(pattern)[0] if pattern.strict_gain else np.ones(len(pattern.corridors)),
        )
        for lane in lanes:
            own = slice(first, first + lane.stages)
            own_cells[own], own_rules[layout.LIMIT, own] = cells_of(pattern, lane, own_gates)
            with np.errstate(over="ignore", invalid="ignore"):  # such a set admits nothing
                constants = lane.fitted_rules() if row["fitted"] else lane.absolute_rules(row["rotated"])
            own_rules[1:, own] = constants.reshape(-1, lane.stages)
            gains = np.multiply(pattern.gain, (sizes.min(), sizes.max())) / sizes[lane.number]
            lane_row = (*_lane_row(lane, first, own_rules[layout.LIMIT, own]), *gains)
            own_cells["lane"][own] = lane_rows.add([lane_row])
            first += _room(lane)
        row["cells"], row["rules"] = cells.add(own_cells), rules.add(own_rules)
        # With a lead, a warning may read a hopeless path after a gap, so it matters which are left.
        if row["fitted"] and not row["lead"]:
            row["flat"], own_stiffness[:] = flat_energy(own_rules), stiffest(lanes, row["most_scale"])
        own_sums = np.zeros((len(model.channels) * layout.FITTED_SUMS if row["fitted"] else 1, row["width"]))
        own_sums[0] = np.inf
        row["sums"] = sums.add(own_sums)
        gates.add(
            [(gate.progress == 1, *heads.get((gate.progress, pattern.name), (0,) * 5)) for gate in own_gates]
        )
        all_lanes += lanes
        places.add([gate.progress or 0 for gate in own_gates])

    settings = settings_table(timing_of(model))
    settings["exclusive"], settings["lead"] = (
        model.exclusive,
        ((patterns["lead"] + 1) * patterns["step"])[patterns["lead"] > 0].max(initial=0),
    )
    settings["drops"] = len(model.channels) * (patterns["width"] * patterns["start_count"]).sum() <= _REPLAY
    patterns["flat"] *= settings["drops"]
    filters = filter_table(model.filters, len(model.channels))
    tables = (lane_rows.whole(), cells.whole(), gates.whole(), banks, rules.whole(), weights, stiffness)
    return CompiledModel(
        layout.Plan(settings, filters, patterns, *tables), all_lanes, sums.whole(), model.span, places.whole()
    )


def _lay_out_checks(model: Model) -> tuple[layout.Table, layout.Singles, dict[Any, tuple[int, ...]]]:
    """The banks, all biases and weights, and for each (progress, pattern) the rest of its gates' rows."""
    banks, biases = bank_tables([bank for check in model.checks for bank in check.banks])
    weights, places, first_bank = _Growing(np.float32), dict[Any, tuple[int, ...]](), 0
    weights.add(biases)
    for check in model.checks:
        firsts = [weights.add([*head.weights, head.intercept]) for head in check.heads.values()]
        for own, name in enumerate(check.heads):
            heads = (firsts[0], len(firsts), own) if model.exclusive else (firsts[own], 1, 0)
            places[check.progress, name] = (first_bank, len(check.banks), *heads)
        first_bank += len(check.banks)
    return banks, weights.whole(), places


def _describe(row: Any, pattern: Pattern, lanes: list[Lane]) -> None:
    """Fill in what a pattern's row says about the pattern itself."""
    fitted, rotated = pattern.fit != "absolute", _is_rotated(pattern)
    powers = {
        p for c in pattern.corridors for side in ("", "right_") for p in np.unique(c.table(f"{side}exponent"))
    }
    row["step"], row["wait"], row["quiet"] = pattern.step, pattern.wait, pattern.quiet
    row["fitted"], row["rotated"], row["eventful"] = fitted, rotated, pattern.expect is not None
    row["power"] = powers.pop() if powers in ({1}, {2}, {4}) and not rotated else 0
    row["group"] = layout.FITTED_RULES if fitted else layout.ROTATION + rotated * lanes[0].corridor.shape[0]
    row["width"] = sum(map(_room, lanes))
    row["lane_count"], row["start_count"] = len(lanes), max(lane.stages for lane in lanes)
    row["lead"] = max(lane.lead for lane in lanes)
    row["strict"] = pattern.strict_gain
    lowest, highest = pattern.gain if pattern.fit == "level-gain" else (1, 1)
    row["least_scale"], row["most_scale"] = 1 / highest, 1 / lowest


def _lane_row(lane: Lane, first: int, limits: layout.Doubles) -> tuple[float, ...]:
    gated = first + int(np.argmax(~np.isnan(limits))) // DOUBLES * DOUBLES
    return first, lane.stages, lane.lead, lane.trail, _room(lane), gated, limits[-1], np.fmax.reduce(limits)


def _room(lane: Lane) -> int:
    return -(-lane.stages // DOUBLES) * DOUBLES


def _is_rotated(pattern: Pattern) -> bool:
    return any(corridor.rotation is not None for corridor in pattern.corridors)
