"""A pattern: corridors, how they are laid over a stream, and where the decision falls."""

from typing import Annotated, Literal, Self

from pydantic import Field, model_validator

from foreshape.alerts import Expect
from foreshape.model.calibration import Calibration
from foreshape.model.corridor import Corridor
from foreshape.model.elastic import Elastic
from foreshape.model.parts import MAX_CHANNELS, MAX_STAGES, Name, Part, Positive, Share
from foreshape.model.window import Window

Fit = Literal["absolute", "level", "level-gain"]
Gain = Annotated[float, Field(ge=1e-9, le=1e9, strict=True)]
Margin = Annotated[int, Field(ge=0, le=256)]
Tempo = Annotated[float, Field(ge=0.02, le=50, strict=True)]


class Thresholds(Part):
    """The memberships that count as degree 0.5. Alerts report degrees on that scale."""

    forming: Share = Field(default=0.5, description="The windowed membership that raises a warning")
    matched: Share = Field(default=0.5, description="The membership that a complete occurrence needs")


class Pattern(Part):
    """One thing to recognise. Any of its corridors, at any of its tempos, can match.

    Its cost falls with the square of `step`. A fitted gain needs a lower bound, since without one the noise
    on a flat signal can look like any shape. With `strict_gain`, the bounds are the lowest gain on the
    smallest corridor and the highest on the largest. The channels are then judged together, and noise gets
    the benefit of the doubt.
    """

    name: Name
    corridors: list[Corridor] = Field(min_length=1, max_length=256, fail_fast=True)
    step: int = Field(default=1, ge=1, le=100_000, description="Samples averaged into one stage")
    tempos: list[Tempo] = Field(
        default=[1.0], min_length=1, max_length=64, description="Factors on each corridor's length"
    )
    fit: Fit = Field(default="absolute", description="What is fitted to each prefix before it is judged")
    gain: tuple[Gain, Gain] = Field(default=(0.4, 2.5), description="Bounds on the gain, where it is fitted")
    strict_gain: bool = Field(
        default=False,
        exclude_if=lambda strict: not strict,
        description="Whether a stretch with a gain beyond the bounds is turned down, however well it fits",
    )
    margins: tuple[Margin, Margin] = Field(
        default=(0, 0),
        description="Stages at each end of a corridor that lie before and after the occurrence",
    )
    window: Window = Window()
    thresholds: Thresholds = Thresholds()
    contrast: Annotated[float, Field(ge=0, le=0.9, strict=True)] = Field(
        default=0.0, description="The share by which a stretch must fit better than a flat line would"
    )
    wait: Annotated[float, Field(ge=0, le=0.5, strict=True)] = Field(
        default=0.15, description="The share of its length for which a match waits for a better one"
    )
    trust: Annotated[float, Field(ge=0, le=1, strict=True)] = Field(
        default=1.0, description="The corridor's share in the forecast; the rest repeats the latest stage"
    )
    band: list[Positive] | None = Field(
        default=None,
        max_length=MAX_CHANNELS,
        description="Per channel, the forecast's band as a multiple of the tolerance",
    )
    expect: Expect | None = Field(
        default=None, description="With it, every sample inside a corridor raises its own `matched`"
    )
    quiet: int = Field(default=0, ge=0, le=10**9, description="Samples of silence after such an alert")
    elastic: Elastic | None = None
    calibration: Calibration | None = Field(
        default=None, description="With it, a warning has a probability and an interval for its end"
    )

    def lengths(self, corridor: Corridor) -> list[int]:
        """The distinct numbers of stages at which a corridor runs."""
        stages = corridor.shape[1]
        return sorted({max(min(2, stages), round(stages * tempo)) for tempo in self.tempos})

    @property
    def span(self) -> int:
        """The samples in its longest occurrence."""
        if self.elastic:
            return self.step * self.elastic.lengths[-1]
        return self.step * max(self.lengths(corridor)[-1] for corridor in self.corridors)

    @model_validator(mode="after")
    def _can_run(self) -> Self:
        if self.gain[0] > self.gain[1]:
            raise ValueError("gain must be [lowest, highest]")
        if self.strict_gain and (self.fit != "level-gain" or self.expect or self.elastic):
            raise ValueError('strict_gain needs the fit "level-gain", and neither expect nor elastic')
        if self.elastic and (self.expect or any(self.margins)):
            raise ValueError("an elastic pattern takes neither expect nor margins")
        if self.span > self.step * MAX_STAGES:
            raise ValueError(f"at its slowest tempo a corridor has over {MAX_STAGES} stages; raise step")
        if any(2 * sum(self.margins) > corridor.shape[1] for corridor in self.corridors):
            raise ValueError("margins may take half of a corridor's stages at most")
        if self.fit != "absolute" and not all(corridor.is_plain for corridor in self.corridors):
            raise ValueError(
                f'fit "{self.fit}" needs exponent 2, equal sides and no rotation; else use "absolute"'
            )
        return self
