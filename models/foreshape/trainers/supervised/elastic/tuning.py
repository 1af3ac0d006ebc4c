"""The elastic trainer's tuned constants. docs/explanation/accuracy.md says which data they were chosen on."""

from dataclasses import dataclass


@dataclass(frozen=True)
class Tuning:
    # Stages. Finer ones place borders better and cost more.
    stages: int = 24  # in the median mark
    stretch: float = 3.0  # how much shorter than the shortest mark, or longer than the longest, one may be
    longest: int = 400  # stages in the longest candidate; it bounds the state
    spacing: float = 1.15  # between the lengths that are tried

    # Derived channels. More of them see more, and give chance more ways to fit few marks.
    most_bands: int = 8
    slowest: float = 6.0  # the stages in one cycle at the foot of the lowest band
    quietest: float = 0.01  # an energy's floor, as a share of its RMS within the marks
    most_derived: int = 28
    most_channels: int = 8
    channel_share: float = 0.1  # of the best channel's importance, below which a channel is left out
    derived_share: float = 0.03  # the same for a derived channel

    # Augmented copies, as standard deviations. Wider ones carry further, and blur what tells a pattern apart.
    copies: int = 40  # at most
    rows: int = 50_000  # stages in all copies together; also the most that are taken from a recording
    marks: int = 150  # with fewer in all copies, there are up to three times as many rows
    tempo: float = 0.16  # of the log, for a whole copy, each mark, and each part of a mark
    far: float = 0.2  # the share of marks that are stretched up to `stretch` times
    far_part: float = 0.3  # the share in which one part alone is, by a factor within `part_stretch`
    part_stretch: tuple[float, float] = (0.4, 8.0)
    gain: float = 0.3  # of the log, for all channels together
    channel_gain: float = 0.1
    band_gain: float = 0.1
    level: float = 0.3  # in usual sizes
    loaded: float = 0.15  # the share of copies with other loads on top
    abandoned: float = 0.15  # the share of a shape's marks that break off, as negative samples

    # Forests. Larger ones are steadier, slower and longer in the file.
    folds: int = 4
    trees: int = 64
    splits: int = 340  # of a tree
    features: int = 6000  # that a forest's trees draw from
    tries: int = 24  # features at each node
    judged: int = 64  # rows on which they are compared
    samples: int = 4000
    hard_samples: int = 1200  # candidates that a first, small forest overrated
    membership_leaf: int = 12
    verifier_leaf: int = 5

    # A rough pattern, which says whether a full one is worth training
    rough_trees: int = 16
    rough_copies: int = 4

    # Decisions
    overlaps: tuple[float, float] = (0.45, 0.95)  # with a mark, for a target of 0 and of 1
    gate: float = 0.7  # of the degree that 19 of 20 held-out marks reach
    threshold: float = 0.4  # where nothing can be held out
    prior_marks: float = 2.0  # that threshold counts for as many held-out marks
    lowering: float = 0.82  # occurrences from another source score lower than held-out ones
    window_offset: float = 0.15  # of the window's centre, after the share from which a warning is wanted
    wait: float = 0.25


TUNING = Tuning()
