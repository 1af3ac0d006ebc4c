"""What `segment` and `train` return."""

import json
from dataclasses import dataclass, field
from typing import TypedDict

from foreshape.display import Displayed
from foreshape.evaluation.reliability import ended
from foreshape.model import Model, Training
from foreshape.progress import Progress, silent
from foreshape.ranges import with_training
from foreshape.recording import Recording
from foreshape.trainers.result import TrainerResult
from foreshape.trainers.segmentation.chance import LEVEL
from foreshape.trainers.segmentation.live import Live, live_model, unmatched
from foreshape.trainers.segmentation.segments import NextMoves, Segment, count_next_moves
from foreshape.trainers.segmentation.settings import ALERT_RATE, Search, Settings
from foreshape.trainers.segmentation.templates import Template
from foreshape.trainers.segmentation.tuning import TUNING


@dataclass(frozen=True, eq=False)
class Segmentation(Displayed):
    """A series cut into segments that cover every row once.

    Attributes:
        search: The search that ran, "exact" or "evolve".
        fitness: The mean cost of the segments. Lower is better.
        segments: In the order of their rows.
        curve: The best fitness by generation, or by round of the exact search.
        max_distances: Each template's bar for a good fit.
    """

    search: Search
    fitness: float
    segments: list[Segment] = field(repr=False)
    curve: list[float] = field(repr=False)
    recording: Recording = field(repr=False)
    templates: dict[str, Template] = field(repr=False)
    settings: Settings = field(repr=False)
    max_distances: dict[str, float] = field(default_factory=dict, repr=False)

    @property
    def next_moves(self) -> list[NextMoves]:
        """How the next segment opened after each template, and last after any (Table IV).

        The cuts were chosen with hindsight, often at turning points, so this is no forecast.
        """
        return count_next_moves(self.segments, self.templates)

    @property
    def summary(self) -> str:
        """The outcome in a few sentences."""
        how = (
            "The exact search"
            if self.search == "exact"
            else f"Evolution over {len(self.curve):,} generations"
        )
        chance = f" Chance gives at most about {LEVEL:.0%}." * (self.settings.max_distance is None)
        return (
            f"{how} cut {len(self.recording):,} rows of {self.recording.channels[0]}, with fitness "
            f"{self.fitness:.4f}. Segments that fit a template: "
            f"{sum(segment.fits for segment in self.segments):,} of {len(self.segments):,}.{chance}"
        )

    def to_json(self) -> str:
        """The segments and what came next, as the command prints them."""
        return json.dumps(
            {
                "search": self.search,
                "fitness": self.fitness,
                "max_distances": self.max_distances,
                "segments": [segment.model_dump(mode="json") for segment in self.segments],
                "next_moves": [moves.model_dump() for moves in self.next_moves],
            }
        )

    def to_model(self, *, alert_rate: float = ALERT_RATE, progress: Progress | None = None) -> Model:
        """Make a model that warns of these templates as they form.

        A template with three or more segments that fit takes its shape from them. The others keep their
        drawing. The model matches at any level and size, from half to twice the desired length. Below a
        length of 28, patterns with many corners need more than half.

        Args:
            alert_rate: About the most occurrences that a random walk raises per desired length, from 0.01
                to 2.
            progress: Called with the name of a step and the share that is done.

        Returns:
            The model. Its summary gives the rate on a second, fresh walk.
        """
        return result_of(self, alert_rate, progress or silent).model


class Figures(TypedDict):
    fitness: float
    examples: dict[str, int]
    random_walk: dict[str, float]


@dataclass(frozen=True, eq=False)
class Result(TrainerResult[Figures]):
    segmentation: Segmentation


def result_of(found: Segmentation, alert_rate: float, progress: Progress) -> Result:
    settings = found.settings.model_copy(update={"alert_rate": alert_rate})
    live = live_model(found.recording, found.segments, found.templates, settings, progress)
    figures = Figures(fitness=found.fitness, examples=live.examples, random_walk=live.rates._asdict())
    record = Training(
        trainer="segment",
        summary=[found.summary, *_sentences(live, found.segments, settings.length)],
        settings=settings.model_dump() | {"search": found.search, "alert_rate": alert_rate},
        figures=figures,
    )
    return Result(with_training(live.model, record, found.recording.values), figures, found)


def _sentences(live: Live, segments: list[Segment], length: int) -> list[str]:
    _, examples, rates, alerts = live
    learned, good = sum(map(bool, examples.values())), sum(segment.fits for segment in segments)
    statuses, warnings = [alert.status for alert in alerts], ended(alerts)
    return [
        f"Patterns shaped by the segments found: {learned}. From the drawn template, for want of "
        f"{TUNING.least_examples} segments that fit: {len(examples) - learned}.",
        f"It watches for patterns of about {length // 2:,} to {2 * length:,} ticks, at any level.",
        f"On a fresh random walk it raised {100 * rates.forming:.1f} warnings and "
        f"{100 * rates.matched:.1f} matches in every {100 * length:,} ticks. The base rate, the share of "
        f"those warnings that went on to match, was {rates.base_rate:.0%}.",
        f"Replayed on this history, matches: {statuses.count('matched'):,}; warnings: {len(warnings):,}, of "
        f"which {sum(bool(own.match) for own in warnings):,} went on to match.",
        f"It matches {good - len(unmatched(segments, alerts)):,} of the {good:,} segments that fit, and was "
        "made from them. A higher `alert_rate=` gives more alerts, and more by chance."
        if good
        else "No segment fits, so it has the drawings alone. Expect no more alerts than on a random walk.",
    ]
