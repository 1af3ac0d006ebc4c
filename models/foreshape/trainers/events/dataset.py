"""What a trainer is asked: points in phase space, the event after each, and which rows are held out."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np
from pydantic import JsonValue

from foreshape.arrays import Floats, Mask, Rows
from foreshape.columns import no_signals
from foreshape.errors import InputError
from foreshape.evaluation.events import is_binary
from foreshape.evaluation.events.expression import Event
from foreshape.evaluation.events.outcome import event_readings
from foreshape.evaluation.events.scores import Score, as_it_is_now, score
from foreshape.model import Expect, Model, Pattern, Training, Window
from foreshape.names import folded, listed
from foreshape.ranges import with_training
from foreshape.recording import Recording, as_recording
from foreshape.trainers.events.embedding import Ball, Embedding
from foreshape.trainers.sampling import Filters, Sampling, choose_filters

MIN_TRAINING_ROWS = 8
MAX_CELLS = 100_000_000
MAX_MAGNITUDE = 1e99


@dataclass(frozen=True, eq=False)
class Dataset:
    """Every array but `ticks` has one row for each sample. `training` and `held_out` index them.

    A training row has a whole point, and an event that reads no held-out row. A held-out row needs
    only a known event: where its point is incomplete, the live model stays silent, and so does this.
    """

    event: Event
    embedding: Embedding
    sampling: Sampling
    ticks: Floats  # of the inputs, as they came
    samples: Floats  # filtered, in the channels' own units
    points: Floats
    eventness: Floats  # NaN where unknown
    columns: dict[str, Floats]  # the real, unfiltered readings that the event reads
    prices: Floats  # to trade at: the last reading of the event's first column
    positions: Rows  # the tick on which a sample becomes known
    times: Rows | None  # of those ticks
    split: int  # the first held-out sample
    quiet: int = 0  # samples without an alert after each one

    def rows(self, start: int, stop: int) -> Rows:
        """The samples fit to train on, where nothing from `stop` on may be read."""
        span = slice(start, max(start, stop - self.event.horizon))
        whole = np.isfinite(self.points[span]).all(axis=1) & ~np.isnan(self.eventness[span])
        return start + np.flatnonzero(whole)

    @property
    def training(self) -> Rows:
        return self.rows(0, self.split)

    @property
    def held_out(self) -> Rows:
        return self.split + np.flatnonzero(~np.isnan(self.eventness[self.split :]))

    @cached_property
    def binary(self) -> bool:
        return is_binary(self.event, self.eventness)

    @cached_property
    def now(self) -> Floats:
        """The event as it is at each sample."""
        return as_it_is_now(self.eventness, self.event.horizon)

    @property
    def gives_itself_away(self) -> bool:
        """Whether the event reads only the inputs' own present or past."""
        return self.event.horizon == 0 and set(self.event.columns) <= set(self.embedding.channels)

    def excerpt(self, start: int, stop: int, embedding: Embedding, *, training: int) -> "Dataset":
        """These samples in another embedding, with so many to train on. No event reads a later one."""
        span, first = slice(start, stop), max(start - embedding.memory, 0)
        eventness = self.eventness[span].copy()
        eventness[max(len(eventness) - self.event.horizon, 0) :] = np.nan
        return replace(
            self,
            embedding=embedding,
            samples=self.samples[span],
            points=embedding.points(self.samples[first:stop])[start - first :],
            eventness=eventness,
            columns={name: values[span] for name, values in self.columns.items()},
            positions=self.positions[span],
            times=None if self.times is None else self.times[span],
            split=training,
            prices=self.prices[span],
        )

    def notes(self) -> list[str]:
        """What the user should know about the rows that were left out."""
        first = max(self.embedding.memory, *(-offset for _, offset in self.event.reads))
        first += any(chosen.kind not in ("none", "recalibrate") for chosen in self.sampling.filters)
        span = slice(first, max(0, len(self.points) - self.event.horizon))
        unknown = np.isnan(self.eventness[span])
        missing = ~np.isfinite(self.event.gather(self.columns)[span]).all(axis=1)
        absent = ~np.isfinite(self.points[span]) & ~unknown[:, None]
        gappy = np.unique(np.array(self.embedding.coordinates)[absent.any(axis=0), 0])
        inputs = listed([self.embedding.channels[channel] for channel in gappy])
        lacking = "a cell with no reading" if self.sampling.period else "a missing value"
        causes = {
            f"the event reads {lacking} there, so they were left out": unknown & missing,
            "the event has a division by zero or no finite value there, so they were left out": (
                unknown & ~missing
            ),
            f"an input is missing there or its filter has no value ({inputs}), so they were not trained on": (
                absent.any(axis=1)
            ),
        }
        counts = {cause: int(rows.sum()) for cause, rows in causes.items() if rows.any()}
        return [f"{count:,} of {len(unknown):,} rows: {cause}." for cause, count in counts.items()]

    def require_training(self) -> None:
        """Refuse training rows from which nothing can be learned."""
        values = self.eventness[self.training]
        if len(values) < MIN_TRAINING_ROWS:
            raise InputError(
                f"too few rows: {len(values)} of the {self.split:,} training rows can be used, with lags up "
                f"to {self.embedding.memory:,} and a horizon of {self.event.horizon:,}; "
                f"{MIN_TRAINING_ROWS} are needed. Give more rows, a larger `train=` or shorter lags"
                + (", or a `period=` with a reading in most cells. " if self.sampling.period else ". ")
                + " ".join(self.notes())
            )
        if np.ptp(values) <= 1e-13 * np.abs(values).max():  # rounding alone is no event
            how = f"it is always {values[0]:g}"
            if self.event.is_condition:
                how = "it always happens" if values[0] else "it never happens"
            raise InputError(
                f"the event {self.event.text!r} is constant on the training rows: {how}. "
                "Change the expression or `train=`"
            )

    def predict(self, balls: Sequence[Ball], rows: Rows | slice = slice(None)) -> Mask:
        """The samples that lie in one of these balls."""
        points = self.points[rows]
        predicted = np.zeros(len(points), bool)
        for ball in balls:
            predicted |= ball.holds(points)
        return predicted

    def quieted(self, predicted: Mask) -> Mask:
        """Those of all samples' predictions that the quiet time leaves."""
        if not self.quiet:
            return predicted
        left, due = np.zeros_like(predicted), 0
        for row in np.flatnonzero(predicted).tolist():
            if row >= due:
                left[row], due = True, row + self.quiet + 1
        return left

    def alerts(self, balls: Sequence[Ball]) -> Mask:
        """The samples on which the model of these balls raises an alert."""
        return self.quieted(self.predict(balls))

    def score(self, predicted: Mask, rows: Rows) -> Score:
        """Score the given rows of all samples' predictions."""
        return score(predicted[rows], self.eventness[rows], binary=self.binary, now=self.now[rows])

    def to_model(
        self, balls: Sequence[Ball], training: Training, *, record: Mapping[str, JsonValue] | None = None
    ) -> Model:
        """The live model. Its `expect.record` has the held-out score, and what `record` adds."""
        held_out = self.score(self.alerts(balls), self.held_out).metrics()
        expect = Expect(
            event=self.event.text, horizon=self.event.horizon, record={**held_out, **(record or {})}
        )
        pattern = Pattern(
            name="event",
            corridors=[self.embedding.corridor(ball) for ball in balls],
            window=Window(kind="complete"),
            wait=0.0,
            expect=expect,
            quiet=self.quiet,
        )
        model = Model.of(
            channels=list(self.embedding.channels),
            period=self.sampling.period,
            max_gap=self.sampling.max_gap,
            filters=list(self.sampling.filters),
            patterns=[pattern],
        )
        return with_training(model, training, self.ticks)


def make_dataset(
    recording: Recording,
    event: Event,
    embedding: Embedding,
    *,
    train: float | None = None,
    filters: Filters = None,
    period: float | None = None,
    quiet: int = 0,
) -> Dataset:
    """Embed a recording. `train` is a number of ticks, a share below 1, or None for all of them."""
    if period is not None and not 1e-6 <= period <= 1e9:
        raise InputError(f"a period of {period:g} s: choose one from a microsecond to 1e9 s")
    if period is not None and recording.times is None:
        raise InputError("`period=` needs times, and the data has no times; name them with `time_columns=`")
    sampling = Sampling(period, choose_filters(filters, embedding.channels, recording.times))
    columns, closing, _ = event_readings(event, recording, period, sampling.max_gap)
    inputs = recording.select(embedding.channels)
    samples, positions = sampling.inputs(inputs)
    if len(samples) * max(len(embedding.coordinates), len(event.reads)) > MAX_CELLS:
        raise InputError(f"rows times dimensions may come to {MAX_CELLS:,}; use fewer rows, inputs or lags")
    eventness = event.evaluate(columns)
    if any((np.abs(values[np.isfinite(values)]) > MAX_MAGNITUDE).any() for values in (samples, eventness)):
        raise InputError(f"the inputs and the event must stay within {MAX_MAGNITUDE:g}; rescale them")
    times = None if recording.times is None else recording.times[positions]
    split = int(np.searchsorted(positions, _training_ticks(train, len(recording.values))))
    return Dataset(
        event,
        embedding,
        sampling,
        inputs.values,
        samples,
        embedding.points(samples),
        eventness,
        columns,
        closing[event.columns[0]],
        positions,
        times,
        split,
        quiet,
    )


def take_inputs(data: Any, columns: Sequence[str] | None, event: Event) -> tuple[Recording, tuple[str, ...]]:
    """A recording of the inputs and of the event's columns, and the names of the inputs."""
    picked = [columns] if isinstance(columns, str) else columns
    recording = as_recording(data)
    event.require(recording.channels)
    if picked:
        return recording, recording.select(picked).channels
    aside = {name for name in no_signals(recording) if folded(name) not in map(folded, event.columns)}
    return recording, tuple(name for name in recording.channels if name not in aside)


def with_event(columns: Sequence[str], event: Event) -> list[str]:
    """The columns to read: the inputs, then those that only the event needs."""
    return [*columns, *(name for name in event.columns if folded(name) not in map(folded, columns))]


def _training_ticks(train: float | None, ticks: int) -> int:
    if train is None:
        return ticks
    if 0 < train < 1:
        return round(train * ticks)
    if 1 <= train <= ticks and train == int(train):
        return int(train)
    raise InputError(
        f"`train={train:g}`: give a share between 0 and 1, or whole rows up to the {ticks:,} there are"
    )
