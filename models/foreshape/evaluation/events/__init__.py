"""Events as expressions over columns, and how well predictions fit them."""

from foreshape.evaluation.events.expression import Event
from foreshape.evaluation.events.outcome import Outcome, event_readings, is_binary, outcomes
from foreshape.evaluation.events.scores import Score, score

__all__ = ["Event", "Outcome", "Score", "event_readings", "is_binary", "outcomes", "score"]
