"""The learned check, which confirms what corridors propose."""

from typing import Annotated, Literal, Self

from pydantic import Field, model_validator

from foreshape.model.parts import MAX_CHANNELS, Name, Number, Part, Positive

FILTERS = 84
FEATURES = 4 * FILTERS  # per bank: each filter, in each quarter of the candidate
MAX_BANKS = 128

View = Literal["shape", "size", "raw"]
Single = Annotated[float, Field(ge=-1e15, le=1e15, strict=True)]


class Bank(Part):
    """One view of one channel, at one dilation, with a bias for each filter.

    `shape` normalises the candidate. `size` removes its mean and `raw` removes `origin`; both then
    multiply by `scale`.
    """

    channel: int = Field(ge=0, lt=MAX_CHANNELS)
    view: View
    dilation: int = Field(ge=1, le=8)
    origin: Number = 0.0
    scale: Positive = 1.0
    biases: list[Single] = Field(min_length=FILTERS, max_length=FILTERS, fail_fast=True)


class Head(Part):
    """One pattern's linear model over a check's features. A sum of at least 0 confirms.

    Each bank has 336 `weights`: each filter, for each quarter of the candidate in turn.
    """

    intercept: Single
    weights: list[Single] = Field(max_length=MAX_BANKS * FEATURES, fail_fast=True)


class Check(Part):
    """Judges candidates that have reached `progress`, for the patterns that have a head in it.

    A progress of 1 is the whole occurrence. A pattern with checks below that warns only at those.
    """

    progress: Annotated[float, Field(gt=0, le=1, strict=True)]
    banks: list[Bank] = Field(min_length=1, max_length=MAX_BANKS, fail_fast=True)
    heads: dict[Name, Head] = Field(min_length=1, max_length=256)

    @model_validator(mode="after")
    def _heads_fit_the_banks(self) -> Self:
        if any(len(head.weights) != len(self.banks) * FEATURES for head in self.heads.values()):
            raise ValueError(f"each head needs {FEATURES} weights per bank")
        return self
