"""A whole run over one recording or many: embedded, searched, judged and traded."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np
from joblib import cpu_count

from foreshape.arrays import Mask, Rows
from foreshape.errors import InputError
from foreshape.evaluation.events import Event, Score, score
from foreshape.progress import Progress
from foreshape.trainers.events import Dataset, make_dataset, take_inputs
from foreshape.trainers.events.dataset import MIN_TRAINING_ROWS
from foreshape.trainers.tsdm.dimensions import Choice, choose
from foreshape.trainers.tsdm.settings import Settings
from foreshape.trainers.tsdm.statistics import Statistics, cluster_statistics
from foreshape.trainers.tsdm.trading import Trading, require_prices, simulate
from foreshape.trainers.tsdm.verdicts import Verdicts, judge
from foreshape.trainers.tsdm.walk import Walk, walk_all

MAX_WINDOWS = 200_000


@dataclass(frozen=True)
class Tally:
    """Some rows' predictions, counted and tested."""

    score: Score
    statistics: Statistics


@dataclass(frozen=True, eq=False)
class Study:
    """What `study` found in each named recording.

    Attributes:
        settings: Those that were used, with the dimension and delay that were chosen.
        walks: Each recording's windows and their clusters, by its name.
        verdicts: Whether the clusters of all recordings together predict, with the p-values.
        trading: The simulation of all together, or None where it was not asked for.
    """

    settings: Settings
    walks: dict[str, Walk]
    verdicts: Verdicts
    trading: Trading | None
    choice: Choice | None = None  # of the dimension and delay

    @property
    def dataset(self) -> Dataset:
        """The first recording's."""
        return next(iter(self.walks.values())).dataset

    @cached_property
    def training(self) -> Tally:
        """The score and statistics of the training rows: those of each recording's last window."""
        return self._tally(
            [
                (walk.dataset, walk.dataset.alerts(walk.latest.balls), walk.trained)
                for walk in self.walks.values()
            ]
        )

    @cached_property
    def held_out(self) -> Tally:
        """The score and statistics of all recordings' held-out rows."""
        return self.held_out_of(list(self.walks))

    @property
    def tallies(self) -> dict[str, Tally]:
        """The two by the names that people see, where they have rows."""
        both = {"Last window" if self.settings.walk else "Training": self.training, "Held out": self.held_out}
        return {name: tally for name, tally in both.items() if tally.score.rows}

    def held_out_of(self, names: Sequence[str]) -> Tally:
        """The same for the named recordings alone."""
        walks = [self.walks[name] for name in names]
        return self._tally([(walk.dataset, walk.predicted, walk.dataset.held_out) for walk in walks])

    def _tally(self, parts: Sequence[tuple[Dataset, Mask, Rows]]) -> Tally:
        picked = [(alerts[rows], own.eventness[rows], own.now[rows]) for own, alerts, rows in parts]
        predicted, eventness, now = map(np.concatenate, zip(*picked, strict=True))
        binary = all(walk.dataset.binary for walk in self.walks.values())
        statistics = cluster_statistics(predicted, eventness, self.settings.seed)
        return Tally(score(predicted, eventness, binary=binary, now=now, low=self.settings.low), statistics)


def run_study(recordings: Mapping[str, Any], settings: Settings, progress: Progress) -> Study:
    """Embed each recording, walk along it, and then trade and judge them all together."""
    parsed, jobs = Event(settings.event), min(settings.jobs or cpu_count(), 256)
    if not recordings:
        raise InputError("give at least one recording")
    datasets = []
    for name, data in recordings.items():
        try:
            datasets.append(_dataset_of(data, parsed, settings))
        except InputError as error:
            raise _about(name, str(error)) from None
    if settings.low and all(dataset.binary for dataset in datasets):  # the event to expect is its opposite
        settings, opposite = settings.model_copy(update={"low": False}), Event(f"not ({parsed.text})")
        datasets = [replace(dataset, event=opposite, eventness=1 - dataset.eventness) for dataset in datasets]
    if settings.walk == "e2" and sum(len(each.points) - each.split for each in datasets) > MAX_WINDOWS:
        raise InputError(
            f"`walk=e2` searches once a row, at most {MAX_WINDOWS:,} times; use e1, or fewer rows"
        )
    if choice := choose(datasets, settings, jobs, progress):
        settings = settings.model_copy(update={"dims": choice.chosen.dims, "delay": choice.chosen.delay})
        datasets = [
            each.excerpt(
                0, len(each.samples), settings.embedding(each.embedding.channels), training=each.split
            )
            for each in datasets
        ]
    walks = walk_all(datasets, settings, jobs=jobs, progress=progress)
    for name, walk in zip(recordings, walks, strict=True):
        if not walk.latest.balls:
            raise _about(
                name,
                "no cluster can part the training rows: the inputs are constant after any filter, or take "
                "too few values for this `beta=`. Choose other inputs, or a lower `beta=`",
            )
    trading = simulate(walks, settings.cost, settings.interest) if settings.trade else None
    verdicts = judge(walks, settings, jobs, progress)
    return Study(settings, dict(zip(recordings, walks, strict=True)), verdicts, trading, choice)


def _about(name: str, cause: str) -> InputError:
    return InputError(f"{name}: {cause}" if name else cause)


def _dataset_of(data: Any, event: Event, settings: Settings) -> Dataset:
    recording, inputs = take_inputs(data, settings.columns, event)
    embedding = settings.embedding(inputs)
    train = None if settings.walk else settings.train
    dataset = make_dataset(
        recording,
        event,
        embedding,
        train=train,
        filters=settings.filters,
        period=settings.period,
        quiet=settings.quiet,
    )
    dataset.require_training()
    if settings.counts_events and not dataset.binary:
        raise InputError(
            f"`objective={settings.objective}` needs an event that is true or false, such as 'x[1] > 3'; "
            "for a number use mean or t-test"
        )
    if settings.walk:
        shortest, longest = event.horizon + MIN_TRAINING_ROWS, len(dataset.points) - event.horizon - 1
        if not shortest <= settings.window <= longest:
            raise InputError(
                f"too few rows for `window={settings.window}`: it needs {shortest} rows to train on, and "
                f"must leave some of the {len(dataset.points):,} to predict"
            )
        dataset = replace(dataset, split=settings.window)
    if settings.trade:
        require_prices(dataset)
    return dataset
