"""Running a model over a stream: ticks in, alerts out, no I/O and no clock."""

from foreshape.recognition.explanation import Explanation, explain
from foreshape.recognition.plan import cost
from foreshape.recognition.preparation import in_order, prepare
from foreshape.recognition.recognizer import Recognizer, compile_kernels
from foreshape.recognition.view import PatternState

__all__ = [
    "Explanation",
    "PatternState",
    "Recognizer",
    "compile_kernels",
    "cost",
    "explain",
    "in_order",
    "prepare",
]
