"""Learning patterns from marked examples, each for the rigid or the elastic automaton."""

from foreshape.trainers.supervised.settings import Settings
from foreshape.trainers.supervised.training import Marked, Result, learn, train

__all__ = ["Marked", "Result", "Settings", "learn", "train"]
