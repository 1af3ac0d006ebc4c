"""Event clustering by adaptive differential evolution (Hwang, 2002)."""

from foreshape.trainers.ade.settings import Settings
from foreshape.trainers.ade.training import Result, ade, train

__all__ = ["Result", "Settings", "ade", "train"]
