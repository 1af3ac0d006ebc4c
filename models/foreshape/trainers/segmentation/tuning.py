"""The tuned constants of the live model. The searches' own are settings, as in the paper."""

from dataclasses import dataclass


@dataclass(frozen=True)
class Tuning:
    # Corridors. Finer ones name a pattern better, and cost state and time.
    stages: int = 24  # at least, at the desired length
    stages_per_corner: float = 2.5
    tempo_spacing: float = 1.08

    # Their shape. More play finds more, and more in noise.
    least_examples: int = 3  # below this, the drawing alone counts
    drawing_weight: int = 3  # in segments
    height_play: float = 0.055  # the least tolerance, as a share of the height
    time_play: float = 0.011  # how early or late a corner may come, as a share of the length

    # Decisions
    wait: float = 0.2
    band: float = 2.0
    walk_lengths: int = 2000  # of the random walk that sets the thresholds


TUNING = Tuning()
