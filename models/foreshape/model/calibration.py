"""What a pattern's warnings say of their own outcome. It needs format 2."""

from math import exp, log
from typing import Annotated

from pydantic import Field

from foreshape.model.parts import Part

SUREST = 0.99
"""No degree counts for more, and no probability is nearer to 1 or to 0."""

Weight = Annotated[float, Field(ge=-100, le=100, strict=True)]


def log_odds(degree: float) -> float:
    """Of a warning's degree: 0 at the threshold."""
    degree = min(max(degree, 0.5), SUREST)
    return log(degree / (1 - degree))


class Calibration(Part):
    """The log odds of a match are `intercept`, plus `slope` times those of the warning's degree."""

    intercept: Weight
    slope: Weight
    shortest: Annotated[float, Field(ge=0, le=1, strict=True)] = Field(
        description="The factor on a warning's expected length at which the interval for its end begins"
    )
    longest: Annotated[float, Field(ge=1, le=1000, strict=True)] = Field(description="And at which it stops")

    def probability(self, degree: float) -> float:
        """That a warning of this degree will match."""
        chance = 1 / (1 + exp(-self.intercept - self.slope * log_odds(degree)))
        return round(min(max(chance, 1 - SUREST), SUREST), 3)

    def ends(self, start: int, index: int, end: int) -> tuple[int, int]:
        """The interval around the expected `end` of a warning that was raised at `index`."""
        low, high = (
            start - 1 + round(factor * (end + 1 - start)) for factor in (self.shortest, self.longest)
        )
        return max(low, min(index, end)), high
