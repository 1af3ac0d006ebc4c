"""The model format: one JSON file that holds all that live use needs."""

from foreshape.alerts import Expect
from foreshape.model.calibration import Calibration
from foreshape.model.check import Bank, Check, Head
from foreshape.model.corridor import Corridor
from foreshape.model.document import MAX_BYTES, Filter, Model, Training, load, parse
from foreshape.model.elastic import Elastic
from foreshape.model.pattern import Pattern, Thresholds
from foreshape.model.window import Window

__all__ = [
    "MAX_BYTES",
    "Bank",
    "Calibration",
    "Check",
    "Corridor",
    "Elastic",
    "Expect",
    "Filter",
    "Head",
    "Model",
    "Pattern",
    "Thresholds",
    "Training",
    "Window",
    "load",
    "parse",
]
