"""Event clustering by adaptive differential evolution (Hwang, 2002)."""

from foreshape.trainers.ade.trainer import Study, ade, study

__all__ = ["Study", "ade", "study"]
