"""Learning patterns from examples: corridors that propose, and a check that confirms."""

from foreshape.trainers.supervised.learning import learn

__all__ = ["learn"]
