"""The learned check."""

from foreshape.model.parts import Part


class Head(Part):
    """One pattern's linear model."""


class Check(Part):
    """Confirms candidates."""
