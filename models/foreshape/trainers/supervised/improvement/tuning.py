"""The tuned constants of `improve`. docs/explanation/accuracy.md says which data they were chosen on."""

from dataclasses import dataclass


@dataclass(frozen=True)
class Tuning:
    # One step of a threshold, and the steps that are tried.
    factor: float = 1.15  # on an elastic verifier's
    margin: float = 0.5  # off a check's intercept
    steps: tuple[int, ...] = (-2, -1, 0, 1, 2)

    # Unjudged stretches. A lower threshold suspects more of them, and leaves less background to learn from.
    suspicion: float = -2.0  # in steps

    # What a change must earn, in held-out mistakes. Higher ones are safer, and slower to follow the verdicts.
    step_cost: float = 1.0  # times the square of the steps
    blend_cost: float = 0.8  # new trees differ from the old by chance too
    fresh_cost: float = 3.0  # of an elastic pattern with none of its old trees
    trust: float = -0.5  # for a rigid pattern, which chance moves little, and where there is little to lose
    blur: float = 0.25  # the share of each neighbouring step in a step's mistakes
    # `learn` leaves room below its threshold for a source that it has not seen. Right verdicts show that
    # source, so the step that costs least rises to 1. With this many it is halfway.
    known_source: int = 10


TUNING = Tuning()
