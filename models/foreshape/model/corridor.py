"""A corridor: one fuzzy set for each stage and channel (Herbst and Bocklisch, eq. 1 and 3)."""

from typing import Annotated, Any, Literal, Self, TypeVar

import numpy as np
from pydantic import Field, model_validator
from typing_extensions import TypeAliasType

from foreshape.arrays import Floats
from foreshape.model.parts import MAX_CHANNELS, MAX_STAGES, Number, Part, Positive, Share

T = TypeVar("T")
Row = TypeAliasType(
    "Row", Annotated[list[T], Field(min_length=1, max_length=MAX_STAGES, fail_fast=True)], type_params=(T,)
)
Rows = TypeAliasType(
    "Rows",
    Annotated[list[Row[T]], Field(min_length=1, max_length=MAX_CHANNELS, fail_fast=True)],
    type_params=(T,),
)
Spread = TypeAliasType("Spread", T | Row[T] | Rows[T], type_params=(T,))
"""One value for all, one per stage, or one row per channel (of one value, or one per stage)."""

Exponent = Annotated[float, Field(ge=0.25, le=64, strict=True)] | Literal["crisp"]
Weight = Annotated[float, Field(ge=0, le=1e6, strict=True)]


class Corridor(Part):
    """The values that a pattern takes, stage by stage, with soft borders.

    A sample that lies `tolerance` from the `centre` has the membership `border`, and counts as inside. The
    `right_` fields, where given, hold for samples above the centre. A pattern whose exponents are all 1,
    all 2 or all 4 runs on vector instructions.
    """

    centre: Row[Number] | Rows[Number]  # r
    tolerance: Spread[Positive]  # c
    border: Spread[Share] = 0.5  # b
    exponent: Spread[Exponent] = 2.0  # d
    right_tolerance: Spread[Positive] | None = None
    right_border: Spread[Share] | None = None
    right_exponent: Spread[Exponent] | None = None
    weight: Spread[Weight] = 1.0
    rotation: Row[Rows[Number]] | None = Field(
        default=None,
        description="One matrix for all stages, or one each. Its rows are the axes along which the sets lie",
    )
    rim: Annotated[float, Field(ge=0, le=1, strict=True)] | None = Field(
        default=None,
        description="Half the width of a fuzzy rim around the border, as a share of the radius",
    )

    @property
    def shape(self) -> tuple[int, int]:
        """(channels, stages)"""
        first = self.centre[0]
        return (len(self.centre), len(first)) if isinstance(first, list) else (1, len(self.centre))

    def table(self, field: str) -> Floats:
        """A field for every channel and stage. A crisp exponent reads as infinity."""
        given = getattr(self, field)
        if given is None:
            return self.table(field.removeprefix("right_"))
        return np.broadcast_to(np.array(_numeric(given) if "exponent" in field else given, float), self.shape)

    @property
    def is_plain(self) -> bool:
        """Whether its sets are symmetric, quadratic and upright, as a fit of level and gain needs."""
        sides = ("tolerance", "border", "exponent")
        symmetric = all(np.array_equal(self.table(side), self.table(f"right_{side}")) for side in sides)
        return symmetric and self.rotation is None and bool((self.table("exponent") == 2).all())

    @model_validator(mode="after")
    def _fields_agree(self) -> Self:
        channels, stages = self.shape
        for field in type(self).model_fields.keys() - {"rotation", "rim"}:
            try:
                self.table(field)
            except ValueError:
                raise ValueError(
                    f"{field.removeprefix('right_') if getattr(self, field) is None else field} must be one "
                    f"value, {stages} values (one per stage), or {channels} such rows (one per channel)"
                ) from None
        if not self.table("weight").any():
            raise ValueError("every weight is 0, so anything would match")
        if self.rotation is not None:
            square = all(len(m) == channels and all(len(row) == channels for row in m) for m in self.rotation)
            if not square or len(self.rotation) not in (1, stages):
                raise ValueError(f"rotation must hold 1 or {stages} matrices of {channels} by {channels}")
        return self


def _numeric(exponent: Any) -> Any:
    if isinstance(exponent, list):
        return [_numeric(item) for item in exponent]
    return np.inf if exponent == "crisp" else exponent
