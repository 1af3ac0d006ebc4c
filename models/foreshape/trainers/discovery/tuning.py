"""The tuned constants of `discover` and `search`.

docs/explanation/accuracy.md says which data they were chosen on.
A distance is 1 less a correlation. Evidence is in natural logs of ratios of distances.
"""

from dataclasses import dataclass


@dataclass(frozen=True)
class Tuning:
    # Matching. More freedom finds more uneven occurrences, and more by chance.
    stages: int = 32  # in a template
    tempo: float = 1.3  # the largest factor on its length
    tempos: int = 7
    bend: float = 0.07  # the share of its length by which its middle may come early or late
    gain_cost: float = 0.03  # so four times the size adds 0.07 to a distance
    overlap: float = 0.15  # of two matches of one template
    least_weight: float = 0.1  # a feature on which occurrences agree less is left out

    # Effort. More of it finds rarer patterns, and takes longer.
    shortest: int = 16  # samples in a template
    longest: int = 65_536
    searched: int = 30_000  # stages of one channel at each scale
    block: int = 500  # stages in each piece of such an excerpt
    seeds: int = 64  # at each scale
    draws: int = 4  # of so many seeds, where the length is given
    refined: int = 10  # of those
    averaged: int = 12  # occurrences in a template

    # Chance. Higher bars report less, in noise and elsewhere.
    order: int = 3  # of the surrogate's autoregression
    memory: float = 0.4  # the autocorrelation below which that is never of the changes, as for rare flags
    shuffle: float = 200.0  # stages: the standard deviation of its innovations' moves
    surrogates: int = 6  # at most, since one of few stages says little
    surrogate_stages: int = 4000  # in all of them
    seed_floor: float = 0.03  # below this, a seed's distances count as equal
    floor: float = 0.007  # the same for an average's
    seed_margin: float = 0.25  # the evidence that each of a seed's matches must bring
    margin: float = 0.5  # the same for an average's
    seed_evidence: float = 2.5
    least_evidence: float = 5.0  # of a pattern
    false_share: float = 0.4  # a pattern's k-th match is set against chance's match of this share of k
    farthest: float = 0.45
    spread: float = 8.0  # no occurrence is this many times as far as the nearest ten
    fewest: int = 3  # occurrences

    # Choosing among candidates. Higher powers and costs favour whole events more over their parts.
    flat: float = 0.08  # the share of its range within which a template's end is flat, and is cut off
    least_active: int = 10  # stages that must be left then; a finer scale has truer borders
    brief: int = 40  # samples, below which a candidate counts for less
    extent_power: float = 0.7
    active_power: float = 0.75  # on the share of the template that is left
    isolation_power: float = 1.2
    step_cost: float = 2.2  # in logs, for a template that ends its whole range away from where it began
    context_cost: float = 1.7  # likewise, for surroundings that recur with a range as large as its own
    shared: float = 0.5  # of an occurrence's length, or of its changes, with those of other patterns
    swallow: float = 0.5  # of their score, which one that holds such changes needs to replace them
    idle: float = 0.01  # a pattern is idle if its occurrences score below this share of the best one's

    # Neighbours
    gap: float = 0.2  # in lengths, up to which two occurrences touch
    paired: float = 0.8  # two patterns are one if this share of both touch in the same order
    weaker: float = 0.2  # the share of another's mean score, below which a pattern may be its fringe
    attached: float = 0.6  # it is, if this share of it touches such patterns
    cycle_gap: float = 1.5  # in lengths, up to which the way to the next occurrence may be part of a cycle
    cycle_agreement: float = 0.7  # it is, if the mean of those ways explains this share of them

    # Splitting a pattern into kinds
    clustered: tuple[int, int] = (10, 300)  # occurrences
    detail: float = 0.8  # the share of the local mean that is taken off, so that details count
    least_apart: float = 0.04  # a smaller distance can come from where the borders of stages fall
    silhouette: float = 0.3
    cluster_cost: float = 0.03  # taken off that for each further cluster

    # The model
    learned: int = 16  # occurrences of a pattern
    learned_rows: int = 30_000  # around those


TUNING = Tuning()
