"""The rigid trainer's tuned constants. docs/explanation/accuracy.md says which data they were chosen on."""

from dataclasses import dataclass


@dataclass(frozen=True)
class Tuning:
    # Corridors. Finer ones tell shapes apart better, and cost state and time.
    stages: int = 40  # in the median mark
    state_bytes: int = 230_000  # per pattern and stream
    margin: float = 0.1  # of a mark, on each side, where its edges are the shape
    tempo_spacing: float = 0.08
    examples: int = 300  # that are averaged

    # Channels. One is left out if its marks agree less than this, while another's agree clearly.
    least_agreement: float = 0.3
    clear_agreement: float = 0.6

    # The candidate generator. A looser one misses less, and gives the verifier more to do.
    verified_share: float = 0.3  # of all stretches
    room: float = 1.5  # on the penalty that nearly all held-out marks stay below
    contrast: float = 0.12
    least_half: float = 0.4  # of a flat line's penalty, for an occurrence that lacks its second half
    wait: float = 0.2
    trial_samples: int = 2_000_000

    # The verifier's samples, for all labels together. Its time grows with the cube of their sum.
    augmented: int = 900
    negatives: int = 240
    candidates: int = 700
    random: int = 500
    rejected: int = 500
    hard: int = 600  # candidates that a first fit overrated

    # How augmented samples vary, as standard deviations. Wider ones carry further, and blur the shape.
    shift: float = 0.025
    tempo: float = 0.04
    warp: float = 0.15
    gain: float = 0.25

    # The verifier. A higher ridge penalty is steadier with few marks, and less sharp with many.
    banks: int = 24
    ridge: float = 0.1  # per standardised feature
    partial_weight: float = 0.3  # of a sample that is only partly right
    folds: int = 16
    steepness: float = 5.0  # a usual occurrence then has a margin of about 2

    # Decisions
    unproven: float = 0.6  # a new occurrence's expected score, where its label has one example
    thresholds: tuple[float, float] = (0.25, 0.95)
    safety: float = 0.15  # how far an extra warning's threshold stays above every false score
    twin: float = 0.6  # the penalty below which an unmarked stretch is as good as an example
    searches: int = 3  # leaving some look-alikes out lets more of them show


TUNING = Tuning()
