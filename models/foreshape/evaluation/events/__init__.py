"""Events as expressions over columns, and how well predictions fit them."""

from foreshape.evaluation.events.expression import Event
from foreshape.evaluation.events.outcome import Outcome, event_columns, is_binary, outcomes
from foreshape.evaluation.events.scores import Score, score

__all__ = ["Event", "Outcome", "Score", "event_columns", "is_binary", "outcomes", "score"]
