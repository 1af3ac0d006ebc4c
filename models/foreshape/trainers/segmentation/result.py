"""What `segment` returns."""

import json
from dataclasses import dataclass, field

from foreshape.model import Model
from foreshape.progress import Progress, silent
from foreshape.recording import Recording
from foreshape.trainers.segmentation.calibration import ALERT_RATE
from foreshape.trainers.segmentation.live import live_model
from foreshape.trainers.segmentation.segments import NextMoves, Segment, count_next_moves
from foreshape.trainers.segmentation.settings import Search, Settings
from foreshape.trainers.segmentation.templates import Template


@dataclass(frozen=True, eq=False)
class Segmentation:
    """A series cut into segments that cover every row once."""

    search: Search
    fitness: float
    segments: list[Segment] = field(repr=False)
    curve: list[float] = field(repr=False)  # the best fitness by generation, or by round of the exact search
    recording: Recording = field(repr=False)
    templates: dict[str, Template] = field(repr=False)
    settings: Settings = field(repr=False)

    @property
    def next_moves(self) -> list[NextMoves]:
        """What came after each template, with the base rate last."""
        return count_next_moves(self.segments, self.templates)

    @property
    def summary(self) -> str:
        """The outcome in two sentences."""
        how = (
            "The exact search"
            if self.search == "exact"
            else f"Evolution over {len(self.curve):,} generations"
        )
        return (
            f"{how} cut {len(self.recording):,} rows of {self.recording.channels[0]}, with fitness "
            f"{self.fitness:.4f}. Segments that fit a template: "
            f"{sum(segment.fits for segment in self.segments):,} of {len(self.segments):,}."
        )

    def to_json(self) -> str:
        """The segments and what came next, as `foreshape segment --json` prints them."""
        return json.dumps(
            {
                "search": self.search,
                "fitness": self.fitness,
                "segments": [segment.model_dump(mode="json") for segment in self.segments],
                "next_moves": [moves.model_dump() for moves in self.next_moves],
            }
        )

    def to_model(self, *, alert_rate: float = ALERT_RATE, progress: Progress | None = None) -> Model:
        """A model that warns of these templates as they form.

        On a random walk it reports at most about `alert_rate` occurrences per desired length.
        """
        return live_model(self, alert_rate, progress or silent)
