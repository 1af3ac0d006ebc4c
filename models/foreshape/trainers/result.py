"""What every trainer's `train` returns."""

from dataclasses import dataclass
from typing import Generic, TypeVar

from foreshape.display import Displayed
from foreshape.model import Model

Figures = TypeVar("Figures")


@dataclass(frozen=True, eq=False)
class TrainerResult(Displayed, Generic[Figures]):
    """`figures` are the metrics that the model keeps as `training.figures`, with their types."""

    model: Model
    figures: Figures

    def summary(self) -> list[str]:
        """What was found and what to expect, in sentences for people."""
        return self.model.training.summary if self.model.training else []
