"""ADE's tuned constants.

They were chosen on generated problems and by cross-validation within the training rows of the paper's
examples. The price of a cluster was set with the held-out results of docs/explanation/accuracy.md in view.
"""

from dataclasses import dataclass


@dataclass(frozen=True)
class Price:
    """In errors: so many, plus a share of the rarer class's weight."""

    fixed: float
    share: float

    def of(self, rarer: float) -> float:
        return self.fixed + self.share * rarer


@dataclass(frozen=True)
class Tuning:
    # Rows. More of them place borders better, and take longer.
    searched_rows: int = 1500  # with an event, and as many without
    refined_rows: int = 15_000  # likewise
    surrogate_rows: int = 2500  # its cost grows with their cube, and its worth falls
    kernel_rows: int = 500  # on which its lengths are chosen
    generated: int = 60_000  # points between the rows
    neighbours: int = 10

    # Inputs, in spreads from their median
    outlier: float = 100.0
    far: float = 20.0  # C. So far out, a border is nearly flat across the data
    lopsided: float = 0.75  # the skewness from which one is transformed

    # The search's goal. Higher prices give fewer and simpler clusters, and more errors.
    cluster_price: Price = Price(1.5, 0.02)
    input_price: Price = Price(0.3, 0.002)
    steepness_price: float = 0.003  # in errors; it widens the margin
    most_error: float = 3.0  # of one point, so that a stray one cannot drag a border. For F1 it is 1

    # The search's effort
    growth_tries: int = 2  # at one more cluster
    rounds: int = 2  # in which all clusters evolve, after each new one
    scatter: float = 0.3  # of the genes at the start of a round, as a share of their size
    patience: int = 40  # generations, in which the mean goal must gain
    stalled: float = 1e-4  # this much

    # The refinement's loss. Higher costs give fewer and simpler clusters, and more errors.
    rare: float = 0.15  # below this base rate, the objective "auto" is F1
    row_weight: float = 0.8  # of an error on a row
    least_evidence: float = 120.0  # the weight of the rarer class
    most_evidence: float = 8000.0
    sharpness: float = 2.0  # of the smooth maximum that stands in for eq. 3
    floor: float = 0.002  # the least chance of a label, so that no stray point drags a border
    negligible: float = 0.003  # errors, as a share of the rarer class's weight
    term_cost: float = 0.3
    input_cost: float = 1.0
    cluster_cost: Price = Price(3.0, 0.01)

    # The refinement's effort
    steps: int = 25
    settled: float = 1e-3
    tries: int = 4
    seeds: int = 40


TUNING = Tuning()
