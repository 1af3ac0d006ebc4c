"""The window of interest: the stages at which a warning is wanted (Herbst and Bocklisch, section 4.1)."""

from typing import Annotated, Literal

import numpy as np
from pydantic import Field

from foreshape.arrays import Floats
from foreshape.model.parts import Part, Share

Width = Annotated[float, Field(ge=1e-4, le=100, strict=True)]
Power = Annotated[float, Field(ge=0.25, le=64, strict=True)]


class Window(Part):
    """A fuzzy set over progress, the share of a corridor's stages that were seen.

    `parametric` is eq. 1 with the fields below, `linear` rises with progress, and `complete` gives
    no warning at all. A complete match is reported whatever the window.
    """

    kind: Literal["parametric", "linear", "complete"] = "parametric"
    t_norm: Literal["hamacher", "product", "minimum"] = "hamacher"
    centre: Annotated[float, Field(ge=0, le=1, strict=True)] = 0.6
    tolerance: Width = 0.1
    border: Share = 0.5
    exponent: Power = 4.0
    right_tolerance: Width = 0.35
    right_border: Share = 0.7
    right_exponent: Power = 2.0

    def interest(self, progress: Floats) -> Floats:
        """The window's own membership."""
        if self.kind == "linear":
            return progress
        if self.kind == "complete":
            return np.where(progress == 1, 1.0, 0.0)
        away = np.abs(progress - self.centre)
        left = (1 / self.border - 1) * (away / self.tolerance) ** self.exponent
        right = (1 / self.right_border - 1) * (away / self.right_tolerance) ** self.right_exponent
        return np.where(progress < self.centre, 1 / (1 + left), 1 / (1 + right))
