"""Event clustering by adaptive differential evolution (Hwang, 2002)."""

from foreshape.trainers.ade.trainer import ade

__all__ = ["ade"]
