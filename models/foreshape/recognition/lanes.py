"""A corridor at one tempo, and the constants with which the automaton runs it."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from foreshape.arrays import Floats
from foreshape.model import Corridor, Pattern
from foreshape_kernels.recognition import layout


@dataclass(frozen=True)
class Lane:
    """A corridor stretched to `stages` stages, of which `lead` and `trail` lie outside the occurrence."""

    corridor: Corridor
    number: int  # the corridor's, within its pattern
    stages: int
    lead: int
    trail: int
    warp: tuple[int, ...] = ()  # if it is stretched unevenly, the edges of equal shares of the corridor

    def table(self, field: str) -> Floats:
        """A field of the corridor for every channel and stage of the lane."""
        given = self.corridor.table(field)
        if given.shape[1] == self.stages and not self.warp:
            return given
        if field.removeprefix("right_") in ("centre", "tolerance"):
            # What a stage of weight 0 holds means nothing, so it must not leak into its neighbours.
            knots = [np.flatnonzero((row > 0) | ~row.any()) for row in self.corridor.table("weight")]
            return np.array(
                [np.interp(self._places, at, row[at]) for at, row in zip(knots, given, strict=True)]
            )
        return given[:, self._nearest]

    @cached_property
    def centre(self) -> Floats:
        return self.table("centre")

    @cached_property
    def sides(self) -> tuple[Floats, Floats]:
        """How far below and above the centre each channel's border lies."""
        below, above = self.table("tolerance"), self.table("right_tolerance")
        if self.corridor.rotation is None:
            return below, above
        reach = np.sqrt(np.einsum("acs,as->cs", self.rotation**2, np.maximum(below, above) ** 2))
        return reach, reach

    @cached_property
    def stiffness(self) -> Floats:
        """k: what a squared distance from the centre costs, on the set's softer side."""
        sides = [
            (1 / self.table(f"{side}border") - 1) / self.table(f"{side}tolerance") ** 2
            for side in ("", "right_")
        ]
        return np.asarray(self.table("weight") * np.minimum(*sides))

    @cached_property
    def rows(self) -> Floats:
        """The centre, the two `sides` and the stiffness, in one array."""
        return np.ascontiguousarray([self.centre, *self.sides, self.stiffness], float)

    @cached_property
    def rounding(self) -> Floats:
        """The share of a tolerance by which rounding can move a sample that lies exactly on it."""
        least = np.minimum(self.table("tolerance"), self.table("right_tolerance"))
        return np.asarray(np.minimum(4 * np.finfo(float).eps * (1 + np.abs(self.centre) / least), 1e-4))

    @cached_property
    def flat_sums(self) -> Floats:
        """S(tau) of a flat line at the best level, taking the sets as quadratic."""
        return np.asarray(self.fitted_rules()[:, layout.SPREAD_R].sum(axis=0))

    @cached_property
    def weight_so_far(self) -> Floats:
        """W(tau)"""
        return np.cumsum(self.table("weight").sum(axis=0))

    @cached_property
    def progress(self) -> Floats:
        """The share of the occurrence that has been seen after each stage."""
        seen = np.arange(1, self.stages + 1) - self.lead
        return np.clip(seen / (self.stages - self.lead - self.trail), 0, 1)

    @property
    def rotation(self) -> Floats:
        """(axes, channels, stages)"""
        matrices = np.array(self.corridor.rotation or [np.eye(self.corridor.shape[0]).tolist()], float)
        return np.moveaxis(matrices[np.minimum(self._nearest, len(matrices) - 1)], 0, -1)

    def absolute_rules(self, rotated: bool) -> Floats:
        """(channels, rows, stages), in the order of the layout's CENTRE to ROTATION."""
        weight = self.table("weight")
        factors, powers = [], []
        for side, sign in (("", -1), ("right_", 1)):
            power = self.table(f"{side}exponent")
            steepness = (weight * (1 / self.table(f"{side}border") - 1)) ** (1 / power)
            steepness = np.where(power == np.inf, steepness * (1 - self.rounding), steepness)
            factors.append(np.where(weight > 0, sign * steepness / self.table(f"{side}tolerance"), 0))
            powers.append(power)
        rules = np.stack([self.centre, *factors, *powers], axis=1)
        return np.concatenate([rules, self.rotation], axis=1) if rotated else rules

    def fitted_rules(self) -> Floats:
        """(channels, rows, stages), in the order of the layout's K to SPREAD_R."""
        k = self.stiffness
        r = self.centre - np.take_along_axis(self.centre, (k > 0).argmax(axis=1)[:, None], axis=1)
        sum_k, sum_kr = np.cumsum(k, axis=1), np.cumsum(k * r, axis=1)
        inverse = np.divide(1, sum_k, out=np.zeros_like(k), where=sum_k > 0)
        spread = np.cumsum(k * r * r, axis=1) - sum_kr * (sum_kr * inverse)
        return np.stack([k, k * r, inverse, sum_kr * inverse, spread], axis=1)

    @cached_property
    def _places(self) -> Floats:
        """Where the middle of each stage falls among the corridor's."""
        middles, stages = np.arange(self.stages) + 0.5, self.corridor.shape[1]
        if self.warp:
            return np.asarray(np.interp(middles, self.warp, np.linspace(0, stages, len(self.warp))) - 0.5)
        return middles * (stages / self.stages) - 0.5

    @cached_property
    def _nearest(self) -> np.ndarray[tuple[int], np.dtype[np.intp]]:
        return np.floor(self._places + 0.5).astype(np.intp)


def lanes_of(pattern: Pattern) -> list[Lane]:
    """Each corridor at each tempo."""
    lanes = []
    for number, corridor in enumerate(pattern.corridors):
        for stages in pattern.lengths(corridor):
            lead, trail = (round(margin * stages / corridor.shape[1]) for margin in pattern.margins)
            lanes.append(Lane(corridor, number, stages, lead, trail))
    return lanes


def corridor_sizes(pattern: Pattern) -> tuple[Floats, Floats]:
    """How much each corridor moves, and the unit of each channel in which that is measured."""
    units = np.mean([own.table("tolerance").mean(axis=1) for own in pattern.corridors], axis=0)
    sizes = [np.linalg.norm(own.table("centre").std(axis=1) / units) for own in pattern.corridors]
    return np.maximum(sizes, 1e-100), units


def length_range(pattern: Pattern) -> tuple[int, int]:
    """The samples in its shortest occurrence and in its longest, without margins."""
    if pattern.elastic:
        stages = pattern.elastic.lengths
    else:
        stages = [lane.stages - lane.lead - lane.trail for lane in lanes_of(pattern)]
    return pattern.step * min(stages), pattern.step * max(stages)
