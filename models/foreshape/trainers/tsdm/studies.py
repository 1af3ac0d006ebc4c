"""A whole run over one recording or many: posed, searched, judged and traded."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np
from joblib import cpu_count

from foreshape.errors import InputError
from foreshape.events import Embedding, Event, Filters, Problem, Score, pose, score, take_inputs
from foreshape.events.embedding import Mask
from foreshape.events.problem import MIN_TRAINING_ROWS
from foreshape.model.corridor import Floats
from foreshape.progress import Progress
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
    """What was found in each named recording. The verdicts and the trading take them together."""

    settings: Settings
    walks: dict[str, Walk]
    verdicts: Verdicts
    trading: Trading | None

    @property
    def problem(self) -> Problem:
        """The first recording's."""
        return next(iter(self.walks.values())).problem

    @cached_property
    def training(self) -> Tally:
        """Of each recording's last window."""
        walks = self.walks.values()
        return self._tally(
            [(w.problem.predict(w.latest.balls, w.trained), w.problem.eventness[w.trained]) for w in walks]
        )

    @cached_property
    def held_out(self) -> Tally:
        return self.held_out_of(list(self.walks))

    @property
    def tallies(self) -> dict[str, Tally]:
        """The two by the names that people see, where they have rows."""
        both = {"Last window" if self.settings.walk else "Training": self.training, "Held out": self.held_out}
        return {name: tally for name, tally in both.items() if tally.score.rows}

    def held_out_of(self, names: Sequence[str]) -> Tally:
        walks = [(self.walks[name], self.walks[name].problem.held_out) for name in names]
        return self._tally([(walk.predicted[rows], walk.problem.eventness[rows]) for walk, rows in walks])

    def _tally(self, parts: Sequence[tuple[Mask, Floats]]) -> Tally:
        predicted, eventness = map(np.concatenate, zip(*parts, strict=True))
        binary = all(walk.problem.binary for walk in self.walks.values())
        statistics = cluster_statistics(predicted, eventness, self.settings.seed)
        return Tally(score(predicted, eventness, binary=binary), statistics)


def study(
    recordings: Mapping[str, Any],
    event: str,
    *,
    columns: Sequence[str] | None = None,
    filters: Filters = None,
    jobs: int | None = None,
    progress: Progress | None = None,
    **choices: Any,
) -> Study:
    """As `tsdm`, for named recordings, and with all that was found on the way."""
    settings, parsed = Settings.of(**choices), Event(event)
    if not recordings:
        raise InputError("give at least one recording")
    if jobs is not None and jobs < 1:
        raise InputError("--jobs: give at least 1")
    jobs = min(jobs or cpu_count(), 256)
    problems = []
    for name, data in recordings.items():
        try:
            problems.append(_pose(data, parsed, columns, filters, settings))
        except InputError as error:
            raise _about(name, str(error)) from None
    if settings.low and all(problem.binary for problem in problems):  # the event to expect is its opposite
        settings, opposite = settings.model_copy(update={"low": False}), Event(f"not ({parsed.text})")
        problems = [replace(problem, event=opposite, eventness=1 - problem.eventness) for problem in problems]
    if settings.walk == "e2" and sum(len(each.points) - each.split for each in problems) > MAX_WINDOWS:
        raise InputError(
            f"--walk e2 searches once a row, at most {MAX_WINDOWS:,} times; use e1, or fewer rows"
        )
    walks = walk_all(problems, settings, jobs=jobs, progress=progress)
    for name, walk in zip(recordings, walks, strict=True):
        if not walk.latest.balls:
            raise _about(
                name,
                "no cluster can part the training rows: the inputs are constant after any filter, or take "
                "too few values for this --beta. Choose other inputs, or a lower --beta",
            )
    trading = simulate(walks, settings.cost, settings.interest) if settings.trade else None
    verdicts = judge(walks, settings, jobs, progress)
    return Study(settings, dict(zip(recordings, walks, strict=True)), verdicts, trading)


def _about(name: str, cause: str) -> InputError:
    return InputError(f"{name}: {cause}" if name else cause)


def _pose(
    data: Any, event: Event, columns: Sequence[str] | None, filters: Filters, settings: Settings
) -> Problem:
    recording, inputs = take_inputs(data, columns, event)
    lags = tuple(range(0, settings.dims[-1] * settings.delay, settings.delay))[::-1]
    embedding = Embedding(inputs, (lags,) * len(inputs))
    train = None if settings.walk else settings.train
    problem = pose(recording, event, embedding, train=train, filters=filters, period=settings.period)
    problem.require_training()
    if settings.counts_events and not problem.binary:
        raise InputError(
            f"--objective {settings.objective} needs an event that is true or false, such as 'x[1] > 3'; "
            "for a number use mean or t-test"
        )
    if settings.walk:
        shortest, longest = event.horizon + MIN_TRAINING_ROWS, len(problem.points) - event.horizon - 1
        if not shortest <= settings.window <= longest:
            raise InputError(
                f"too few rows for --window {settings.window}: it needs {shortest} rows to train on, and "
                f"must leave some of the {len(problem.points):,} to predict"
            )
        problem = replace(problem, split=settings.window)
    if settings.trade:
        require_prices(problem)
    return problem
