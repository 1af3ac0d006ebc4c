"""A model's rigid patterns and its elastic ones, each as a model that one automaton runs."""

from foreshape.model import Model
from foreshape.recognition.elastic import compiled as elastic
from foreshape.recognition.rigid import compiled as rigid
from foreshape.recognition.tables import per_model


def parts_of(model: Model) -> list[Model]:
    """The rigid part, then the elastic. A model of one kind is its own only part."""
    return _split(model) or [model]


def cost(model: Model) -> float:
    """The most work that one sample takes, in cells updated. Refuses a model past the limits."""
    return sum((elastic if part.patterns[0].elastic else rigid).cost(part) for part in parts_of(model))


def reach(model: Model) -> int:
    """The samples that a recognizer must have seen to hold the state of one that has seen them all.

    For an elastic pattern that holds only nearly: the level of the past fades, and never ends.
    """
    history = max(own.step * elastic.REMEMBERED if own.elastic else 0 for own in model.patterns)
    return 2 * model.span + model.max_gap + 2 + history


@per_model
def _split(model: Model) -> list[Model]:
    kinds = [[own for own in model.patterns if bool(own.elastic) == kind] for kind in (False, True)]
    return [model.model_copy(update={"patterns": patterns}) for patterns in kinds] if all(kinds) else []
