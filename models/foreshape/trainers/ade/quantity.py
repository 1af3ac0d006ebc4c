"""The number behind an event. `50 <= CO2[1] <= 57` is a test of the quantity `CO2[1]`."""

import ast
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from foreshape.arrays import Floats
from foreshape.errors import InputError
from foreshape.evaluation.events import Event
from foreshape.trainers.events import Dataset
from foreshape.trainers.events.dataset import MAX_MAGNITUDE


@dataclass(frozen=True, eq=False)
class Quantity:
    """Its value on each training row, and the test, which turns a column of values into 1 and 0."""

    values: Floats
    test: Callable[[Floats], Floats]


def find_quantity(dataset: Dataset) -> Quantity | None:
    """The event's quantity, where it has just one and that says more than yes and no."""
    if (parts := split(dataset.event)) is None:
        return None
    values = parts[0].evaluate(dataset.columns)[dataset.training]
    usable = (np.abs(values) <= MAX_MAGNITUDE).all() and len(np.unique(values)) > 2
    return Quantity(values, parts[1].apply) if usable else None


def split(event: Event) -> tuple[Event, Event] | None:
    """The one quantity that an event compares, and the test of it, which reads the column `q`."""
    tree = ast.parse(event.text, mode="eval").body
    comparisons = _comparisons(tree)
    if comparisons is None:
        return None
    quantities = set()
    for comparison in comparisons:
        sides = [comparison.left, *comparison.comparators]
        if len(sides) == 2 and all(map(_varies, sides)):
            sides = [ast.BinOp(sides[0], ast.Sub(), sides[1]), ast.Constant(0)]
        quantities |= {ast.unparse(side) for side in sides if _varies(side)}
        comparison.left, *comparison.comparators = (
            ast.Name("q") if _varies(side) else side for side in sides
        )
    try:
        return (Event(quantities.pop()), Event(ast.unparse(tree))) if len(quantities) == 1 else None
    except InputError:  # rewritten, it is past a limit on expressions, or reads no column
        return None


def _comparisons(node: ast.expr) -> list[ast.Compare] | None:
    match node:
        case ast.Compare():
            return [node]
        case ast.UnaryOp(op=ast.Not(), operand=operand):
            return _comparisons(operand)
        case ast.BoolOp(values=values):
            parts = list(map(_comparisons, values))
            return None if None in parts else [found for part in parts for found in part or ()]
    return None


def _varies(node: ast.expr) -> bool:
    return any(isinstance(part, ast.Name) for part in ast.walk(node))
