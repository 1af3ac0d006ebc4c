"""What the trainers of events share: expressions, embedding, the held-out split and scoring."""

from foreshape.events.embedding import Ball, Embedding
from foreshape.events.expression import Event
from foreshape.events.outcome import Outcome, outcomes
from foreshape.events.problem import Problem, is_binary, pose, take_inputs, with_event
from foreshape.events.sampling import Filters
from foreshape.events.scoring import Score, score

__all__ = [
    "Ball",
    "Embedding",
    "Event",
    "Filters",
    "Outcome",
    "Problem",
    "Score",
    "is_binary",
    "outcomes",
    "pose",
    "score",
    "take_inputs",
    "with_event",
]
