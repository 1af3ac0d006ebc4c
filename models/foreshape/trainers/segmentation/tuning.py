"""The tuned constants of a good fit and of the live model. The searches' own are settings."""

from dataclasses import dataclass


@dataclass(frozen=True)
class Tuning:
    # A good fit. A longer walk places the bar better, and takes longer.
    chance_segments: int = 400
    chance_length: int = 30
    loosest_fit: float = 0.14  # further off, a segment is unlike its template, even if no walk gets there

    # Corridors. Finer ones name a pattern better, and cost state and time.
    stages: int = 24  # at least, at the desired length
    stages_per_corner: float = 2.5
    tempo_spacing: float = 1.08

    # Their shape. More play finds more, and more in noise.
    least_examples: int = 3  # below this, the drawing alone counts
    drawing_weight: int = 3  # in segments
    own_corridors: int = 24  # in a model, for good segments that their template's corridor misses
    height_play: float = 0.055  # the least tolerance, as a share of the height
    time_play: float = 0.011  # how early or late a corner may come, as a share of the length

    # Decisions
    wait: float = 0.2
    band: float = 2.0
    walk_lengths: int = 2000  # of the random walk that sets the thresholds

    # The generated figures that set windows and probabilities
    figures_each: int = 20  # for each template
    most_figures: int = 440
    noise: float = 0.03  # as a share of a figure's height
    doubt: float = 1.0  # how far one pattern's log odds of a match may lie from those of all


TUNING = Tuning()
