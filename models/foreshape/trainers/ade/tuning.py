"""ADE's tuned constants. docs/ade.md says which data they were chosen on."""

from dataclasses import dataclass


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
    reach: float = 6.0  # of a cluster's centre
    far: float = 20.0  # C. So far out, a border is nearly flat across the data
    lopsided: float = 0.75  # the skewness from which one is transformed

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
    cluster_cost: float = 3.0

    # The refinement's effort
    steps: int = 25
    settled: float = 1e-3
    tries: int = 4
    seeds: int = 40


TUNING = Tuning()
