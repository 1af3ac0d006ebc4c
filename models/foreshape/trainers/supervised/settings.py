"""What a user may decide in place of `learn`."""

from collections.abc import Sequence
from typing import Annotated, Literal, Self, TypedDict

from pydantic import Field, SkipValidation, model_validator

from foreshape.model.document import MAX_GAP
from foreshape.model.pattern import Fit, Gain, Tempo
from foreshape.trainers.sampling import Filters
from foreshape.trainers.settings import FalseWarningCost, TrainerSettings, Unrecorded

Automaton = Literal["auto", "rigid", "elastic"]
Favour = Literal["precision", "balance", "recall"]
Warn = Literal["early", "auto", "safe", "never"]
Span = Literal[0] | Annotated[float, Field(ge=1e-6, le=1e9)]
Share = Annotated[float, Field(ge=0.1, le=0.95)]


class Keywords(TypedDict, total=False):
    filters: Filters
    rate_of: Sequence[str]
    automaton: Automaton
    fit: Fit | None
    gain: Sequence[float] | None
    tempos: Sequence[float] | None
    corridors: int | None
    step: int | None
    threshold: float | None
    warn: Warn | float
    false_warning_cost: float | None
    favour: Favour
    check: bool
    rotate: bool
    period: float | None
    hold: float | None
    hole: float | None
    max_gap: int | None
    train: float | None
    keep_sample: bool
    jobs: int | None
    seed: int


class Settings(TrainerSettings):
    """The keywords of `learn`. None leaves a choice to the data.

    `fit`, `gain`, `tempos`, `corridors`, `threshold`, `rotate` and `check=False` describe corridors, so any
    of them makes every pattern rigid. A pattern's state can pass 256 KB with some 60 channels, or with marks
    of over 20,000 values; give a `period` for the latter.

    Attributes:
        favour: `"precision"` for fewer false alarms, or `"recall"` for fewer misses.
        warn: When to warn: `"early"`, `"auto"`, `"safe"`, `"never"`, or a share from 0.1 to 0.95. With
            `"auto"`, a rigid pattern warns by 68% of the way in, and at 50% too where that cost no false
            alarm in training. `"early"` is 50% and 30%, and `"safe"` is 80%. An elastic pattern warns from
            about 28% (early), 40% (auto) or 70% (safe) on.
        false_warning_cost: In place of `warn`, what a false warning costs, from 0.001 to 1,000. A true one
            costs the share of its occurrence that has passed, and a missing one 1. The cheapest place on
            held-out folds is taken: 30%, 50%, 68% or 85% for all rigid patterns together, and 28%, 45% or
            70% for each elastic one. It takes longer, since each place is trained.
        automaton: `"rigid"` or `"elastic"` for every label. `"auto"` compares the two on held-out folds. Use
            `"elastic"` where the marks are of one length and later occurrences will not be.
        filters: `"difference"`, `"percentage"`, `"log-difference"`, `"rate"` or `"recalibrate:DROP"`, for
            all channels or as a dict by channel.
        rate_of: Channels that are counters. The model takes their rate itself, across resets, so send it the
            counter's own readings.
        period: The seconds of a cell, to put timed ticks on a grid. By default uneven ticks get one.
        hold: The seconds for which a value holds on that grid, or 0 for not at all.
        hole: The seconds of a pause that no match spans, or 0 for none. It is for ticks without a grid.
        max_gap: How many missing samples in a row are bridged. By default a tenth of the median mark.
        step: The samples in a stage. By default the median mark has 40 stages if rigid, and 24 if elastic.
        train: Learn from only so many first rows, or below 1 that share. The metrics are then those of the
            model itself on the other rows.
        keep_sample: Keep up to 500,000 values of the training data in the model, for `improve`. Whoever has
            the model's file can read them.
        fit: What is free to vary. It is `"level-gain"`, unless only `"level"` or `"absolute"` tells five or
            more marks from the rest.
        gain: The lowest and the highest factor on the size; a stretch beyond them is no match. By default
            those seen, widened the more the fewer the marks.
        tempos: The lengths to look for, as factors on the usual one. By default those seen, widened
            likewise. They lie 8% apart, and within a factor of 4.5.
        corridors: The most corridors for a label. By default four, or fewer where the state would pass
            256 KB.
        threshold: The membership that a corridor must reach.
        check: Confirm each candidate with a learned check. Without one the corridors decide alone, as in
            Herbst and Bocklisch's paper.
        rotate: Turn each stage's sets to the principal axes of its examples. It implies `fit="absolute"`.
        seed: The same seed gives the same model.
        jobs: The cores to use. By default all, and at most eight. Fewer take less memory, and change no
            result.
    """

    filters: Annotated[Filters, SkipValidation, Unrecorded] = None
    rate_of: Annotated[Sequence[str], SkipValidation, Unrecorded] = ()
    automaton: Automaton = "auto"
    fit: Fit | None = None
    gain: tuple[Gain, Gain] | None = None
    tempos: Annotated[list[Tempo], Field(min_length=1, max_length=64)] | None = None
    corridors: Annotated[int, Field(ge=1, le=64)] | None = None
    step: Annotated[int, Field(ge=1, le=100_000)] | None = None
    threshold: Annotated[float, Field(gt=0.001, lt=0.999)] | None = None
    warn: Warn | Share = "auto"
    false_warning_cost: FalseWarningCost | None = None
    favour: Favour = "balance"
    check: bool = True
    rotate: bool = False
    period: Annotated[float, Field(ge=1e-6, le=1e9)] | None = None
    hold: Span | None = None  # 0 for none, as with `hole`
    hole: Span | None = None
    max_gap: Annotated[int, Field(ge=0, le=MAX_GAP)] | None = None
    train: Annotated[float, Field(gt=0)] | None = None
    keep_sample: Annotated[bool, Unrecorded] = True
    jobs: Annotated[Annotated[int, Field(ge=1)] | None, Unrecorded] = None

    @model_validator(mode="after")
    def _agree(self) -> Self:
        if self.rotate and (self.fit not in (None, "absolute") or self.gain):
            raise ValueError("rotated sets run on absolute values only; leave out fit and gain")
        if self.gain and (self.fit not in (None, "level-gain") or self.gain[0] > self.gain[1]):
            raise ValueError('gain is the lowest and the highest factor, and needs the fit "level-gain"')
        if self.hole and (self.period or self.hold):
            raise ValueError("hole is for ticks without a grid; leave out period and hold, or hole")
        if self.false_warning_cost and (self.warn != "auto" or not self.check):
            raise ValueError(
                "`false_warning_cost=` chooses when to warn, and needs the check; leave out `warn=`"
            )
        if self.automaton == "elastic" and self.describes_corridors:
            raise ValueError(
                "fit, gain, tempos, corridors, threshold, rotate and check are for the rigid automaton; "
                "leave them out"
            )
        return self

    @property
    def describes_corridors(self) -> bool:
        """Whether something was set that only the rigid automaton has."""
        given = (self.fit, self.gain, self.tempos, self.corridors, self.threshold)
        return self.rotate or not self.check or any(own is not None for own in given)

    @property
    def fits(self) -> tuple[Fit, ...]:
        """The fits to choose from, the most general first."""
        if self.rotate:
            return ("absolute",)
        if self.gain:
            return ("level-gain",)
        return (self.fit,) if self.fit else ("level-gain", "level", "absolute")

    @property
    def warnings(self) -> tuple[float, ...]:
        """Where warnings are tried. The last is always kept; an earlier one only if it proves safe.

        With a `false_warning_cost`, the cheapest alone is kept.
        """
        if self.false_warning_cost:
            return (0.3, 0.5, 0.68, 0.85)
        if isinstance(self.warn, float):
            return (self.warn,)
        return {"early": (0.3, 0.5), "auto": (0.5, 0.68), "safe": (0.8,), "never": ()}[self.warn]

    @property
    def aims(self) -> tuple[float, ...]:
        """The shares of an occurrence from about which an elastic pattern may warn. The cheapest is kept."""
        if self.false_warning_cost:
            return (0.28, 0.45, 0.7)
        if isinstance(self.warn, float):
            return (min(self.warn, 0.8),)
        return {"early": (0.28,), "auto": (0.4,), "safe": (0.7,), "never": ()}[self.warn]

    @property
    def beta(self) -> float:
        """How many times as much recall counts as precision."""
        return {"precision": 1 / 3, "balance": 1.0, "recall": 3.0}[self.favour]
