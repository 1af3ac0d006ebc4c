"""Time series data mining (Povinelli, 1999): the balls in phase space that precede an event."""

from foreshape.trainers.tsdm.alignment import align
from foreshape.trainers.tsdm.settings import Settings
from foreshape.trainers.tsdm.studies import Study
from foreshape.trainers.tsdm.summary import to_model
from foreshape.trainers.tsdm.training import Result, study, train, tsdm

__all__ = ["Result", "Settings", "Study", "align", "study", "to_model", "train", "tsdm"]
