"""What makes a pattern elastic: derived channels, learned memberships, and verifiers. It needs format 2."""

from typing import Annotated, Literal, Self

from pydantic import Field, model_validator

from foreshape.model.check import Single
from foreshape.model.parts import MAX_CHANNELS, Number, Part, Positive, Share

PHASES = 4
MAX_DERIVED = 62
MAX_MEANS = 16
MAX_LENGTH = 1024
MAX_NODES = 65_535
MAX_DEPTH = 200
SUMMARY_ROWS, SUMMARY_EXTRAS = 20, 3
LEAF = -1

Frequency = Annotated[float, Field(ge=1e-7, le=0.499, strict=True)]
Index = Annotated[int, Field(ge=0, le=65_535)]
Percent = Annotated[int, Field(ge=0, le=100)]


class Unit(Part):
    """A channel that is read, and how: less `origin`, times `scale`."""

    channel: int = Field(ge=0, lt=MAX_CHANNELS)
    origin: Number = 0.0
    scale: Positive = 1.0


class Derived(Part):
    """One value per stage, worked out from the stream so far.

    `mean` is that of one channel. `energy` is the log of the RMS of its channels within a `band`, in
    cycles per sample, with `floor` added to the mean square. `novelty` is the log distance of the last
    stages of all means from their like in the stream's own past.
    """

    kind: Literal["mean", "energy", "novelty"]
    channels: list[Index] = Field(default=[], max_length=MAX_CHANNELS)
    band: tuple[Frequency, Frequency] | None = None
    floor: Positive | None = None

    @model_validator(mode="after")
    def _fields_fit_the_kind(self) -> Self:
        counts = {"mean": [1], "energy": range(1, MAX_CHANNELS + 1), "novelty": [0]}[self.kind]
        if len(self.channels) not in counts:
            raise ValueError("a mean has one channel, an energy one or more, and novelty none")
        if not (self.kind == "energy") == (self.band is not None) == (self.floor is not None):
            raise ValueError("an energy needs a band and a floor, and no other kind takes them")
        if self.band and self.band[0] >= self.band[1]:
            raise ValueError("band must be [lowest, highest]")
        return self


class Tree(Part):
    """Its nodes, level by level.

    The children of the k-th split are the nodes 2k + 1 and 2k + 2, and the second takes what lies above the
    k-th threshold.
    """

    nodes: list[Annotated[int, Field(ge=LEAF, le=65_535)]] = Field(
        min_length=1, max_length=MAX_NODES, fail_fast=True, description="Each one's feature; -1 for a leaf"
    )
    thresholds: list[Single] = Field(max_length=MAX_NODES, fail_fast=True, description="One per split")
    leaves: list[Percent] = Field(
        max_length=PHASES * MAX_NODES, fail_fast=True, description="Each leaf's outputs in turn, in percent"
    )

    @property
    def depth(self) -> int:
        """Its levels, counted up to one more than MAX_DEPTH."""
        levels, stop = 1, 1  # where the last level ends
        while stop < len(self.nodes) and levels <= MAX_DEPTH:
            levels, stop = levels + 1, 1 + 2 * (stop - self.nodes[:stop].count(LEAF))
        return levels

    @model_validator(mode="after")
    def _is_a_tree(self) -> Self:
        if not len(self.nodes) == 2 * self.nodes.count(LEAF) - 1 == 2 * len(self.thresholds) + 1:
            raise ValueError("a tree needs a threshold for each split, and one more leaf than splits")
        if self.depth > MAX_DEPTH:
            raise ValueError(f"every node must lie below the root, and at most {MAX_DEPTH} levels deep")
        return self


class Forest(Part):
    """Regression trees over the summary s of a stretch. The feature [a, b, c] is (s[a] - s[b]) * s[c].

    `foreshape_kernels.recognition.elastic.layout` lays the summary out.
    """

    features: list[tuple[Index, Index, Index]] = Field(max_length=65_536, fail_fast=True)
    trees: list[Tree] = Field(min_length=4, max_length=256, fail_fast=True)

    @model_validator(mode="after")
    def _trees_fit(self) -> Self:
        if len(self.trees) % 4:
            raise ValueError("trees come in fours")
        if max(max(tree.nodes) for tree in self.trees) >= len(self.features):
            raise ValueError("a node names a feature that the forest lacks")
        return self


class Verifier(Forest):
    """A forest that judges candidates."""

    threshold: Share = Field(description="The score that counts as degree 0.5")


class Elastic(Part):
    """With it, a pattern's paths may stay in a phase. Its corridors then only draw it, and forecast.

    The pattern's `thresholds` are the degrees that a path needs to reach a verifier, and a `complete` window
    turns warnings off. `membership` has one output for each phase. A verifier's first output is its score.
    `forming` has a second, which is the score times the share that was seen.
    """

    units: list[Unit] = Field(min_length=1, max_length=MAX_CHANNELS, fail_fast=True)
    derived: list[Derived] = Field(min_length=1, max_length=MAX_DERIVED, fail_fast=True)
    lengths: list[Annotated[int, Field(ge=1, le=MAX_LENGTH)]] = Field(
        min_length=1, max_length=64, description="Of the candidates, in stages, the shortest first"
    )
    membership: Forest
    matched: Verifier
    forming: Verifier | None = Field(default=None, description="Without it, there are no warnings")

    @model_validator(mode="after")
    def _parts_agree(self) -> Self:
        if self.lengths != sorted(set(self.lengths)):
            raise ValueError("lengths must rise")
        if {c for own in self.derived for c in own.channels} - {unit.channel for unit in self.units}:
            raise ValueError("a derived channel reads a channel that has no unit")
        if not 1 <= sum(own.kind == "mean" for own in self.derived) <= MAX_MEANS:
            raise ValueError(f"1 to {MAX_MEANS} of the derived channels must be means")
        if sum(own.kind == "novelty" for own in self.derived) > 1:
            raise ValueError("only one of the derived channels may be novelty")
        size = SUMMARY_ROWS * (len(self.derived) + 2) + SUMMARY_EXTRAS
        for forest, outputs in ((self.membership, PHASES), (self.matched, 1), (self.forming, 2)):
            if forest and max(map(max, forest.features), default=0) >= size:
                raise ValueError(f"a feature reads beyond the summary's {size} numbers")
            if forest and any(len(own.leaves) != outputs * (len(own.thresholds) + 1) for own in forest.trees):
                raise ValueError(f"a leaf has {PHASES} outputs in membership, 1 in matched and 2 in forming")
        return self
