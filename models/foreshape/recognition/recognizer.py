"""The recognizer: ticks in, immutable alerts out, no I/O and no clock.

`scan`, `backtest`, the trainers and the service all run this one object. Its alerts depend on the
ticks so far and on nothing else: not on later ticks, on batching, or on checkpoints.
"""

import hashlib
import json
from datetime import datetime
from math import isinf
from typing import Any

import numpy as np

from foreshape.alerts import Alert, Reason, Status
from foreshape.errors import InputError
from foreshape.model import Model
from foreshape.recognition import checkpoint as checkpoints
from foreshape.recognition.elastic import automaton as elastic
from foreshape.recognition.parts import parts_of
from foreshape.recognition.resample import UNTIMED, checked
from foreshape.recognition.rigid import automaton as rigid
from foreshape.recognition.tables import Row, row_of
from foreshape.recognition.timeline import Automaton, Timeline
from foreshape.recognition.view import PatternState
from foreshape.recording import as_ticks
from foreshape.times import MAX_SECONDS, SECOND, to_datetime, to_nanos
from foreshape_kernels.recognition import layout
from foreshape_kernels.recognition.layout import DONE, Doubles, Integers

_STATUSES: dict[int, Status] = {layout.WARNED: "forming", layout.MATCHED: "matched", layout.FADED: "faded"}
_REASONS: dict[int, Reason] = {layout.DIVERGED: "diverged", layout.GAP: "gap"}
_DOUBLE = np.dtype(np.float64)


class Recognizer:
    """Watches one stream for a model's patterns, and returns alerts as its ticks arrive.

    A recognizer does no I/O and has no clock. Its alerts depend only on the ticks so far, not on how they
    were split into calls. Its memory does not grow with the stream. Use it from one thread at a time.
    Recognizers of one model share its tables, so each further stream is cheap.

    The first recognizer after an install compiles its kernels, which takes several seconds.

    Args:
        model: The model to run, from `load` or from a trainer.
        stream: The stream's name. It is written into each alert, and is part of what makes its `id`.
        name: The name that alerts give for the model. By default it is the model's own.
        incarnation: Any text that tells this run of the stream from an earlier one, so that ids do not
            repeat when positions begin again.
        position: The position of the first tick that it will be given.

    Raises:
        InputError: `model` is not a `Model`, or is too large to run.
    """

    def __init__(
        self,
        model: Model,
        *,
        stream: str = "",
        name: str | None = None,
        incarnation: str = "",
        position: int = 0,
    ) -> None:
        if not isinstance(model, Model):
            raise InputError("a Recognizer needs a Model; `foreshape.load(path)` reads one from a file")
        self.model = model
        self._stream, self._name = stream, model.name if name is None else name
        self._origin = json.dumps([stream, incarnation, model.version])
        self._automata: list[Automaton] = [
            (elastic.ElasticAutomaton if part.patterns[0].elastic else rigid.RigidAutomaton)(part, position)
            for part in parts_of(model)
        ]
        self._rigid = first if isinstance(first := self._automata[0], rigid.RigidAutomaton) else None
        self._blocks, self._clock = [one.block for one in self._automata], self._automata[0].state.clock
        self._timeline, self._holds = Timeline(self._automata), bool(model.hold)
        self._channels = len(model.channels)
        self._tick = np.zeros((1, 1))
        self._open: dict[str, Alert] = {}

    def update(self, values: Any, times: Any = None) -> list[Alert]:
        """Take one tick or many, and return the alerts that they raise.

        Args:
            values: A number, a list, an array, a dict of channels, or a pandas or polars series or frame.
                None and NaN are missing values. For a model of several channels, a flat list is one tick.
            times: One time for each tick, as datetimes, ISO 8601 text or seconds since 1970. A frame's own
                times are used if none are given. A tick whose time is not after the last is ignored.

        Returns:
            The alerts in the order in which they were raised. Most calls return none.

        Raises:
            InputError: A value is infinite or not a number, a channel is absent, or the times do not fit
                the values. No tick of the call has then been taken.
        """
        if times is None and self._channels == 1:  # the common forms, without the general reader's cost
            if isinstance(values, float) and not isinf(values):
                self._tick[0, 0] = values
                return self._take(self._tick, UNTIMED)
            flat = type(values) is np.ndarray and values.ndim == 1 and values.dtype == _DOUBLE
            if flat and not np.count_nonzero(np.isinf(values)):
                return self._take(np.ascontiguousarray(values)[:, None], UNTIMED)
        ticks = as_ticks(values, times, self.model.channels)
        return self.feed(ticks.values, ticks.times)

    def feed(self, values: Doubles, times: Integers | None = None) -> list[Alert]:
        """Do as `update` does, for ticks that are already arrays. The values are not checked.

        Args:
            values: Finite numbers or NaN, with a row for each tick and a column for each channel.
            times: Nanoseconds since 1970, one for each tick.

        Returns:
            The alerts in the order in which they were raised.

        Raises:
            InputError: An array has the wrong shape.
        """
        return self._take(*checked(values, times, self._channels))

    def warm_up(self, values: Doubles, times: Integers | None = None, *, until: Any = None) -> None:
        """Take ticks of the past without raising their alerts.

        An occurrence that is still under way after them warns again with the next ticks.

        Args:
            values: The ticks, as for `feed`.
            times: Their times, as for `feed`.
            until: A time up to which the stream was silent after them, as for `advance`.
        """
        self.feed(values, times)
        if until is not None:
            self.advance(until)
        self._open.clear()
        for automaton in self._automata:
            phases = automaton.state.occurrences["phase"]
            phases[phases == layout.WARNED] = layout.FREE  # it warns anew if it still can
            phases[phases == layout.COMPLETE] = layout.MATCHED

    def advance(self, time: Any) -> list[Alert]:
        """Let time pass with no tick. This matters only to a model whose values hold until the next one.

        Args:
            time: The time that has come, as a datetime, ISO 8601 text or seconds since 1970.

        Returns:
            The alerts that are due by then. They are those that the next tick would otherwise raise,
            provided that it does not come before `time`.
        """
        if not self.model.hold:
            return []
        return self._take(np.full((1, self._channels), np.inf), to_nanos(time)[:1])

    def next_alert_time(self) -> datetime | None:
        """Return the time at which `advance` would raise an alert if no tick came, or None for never."""
        if not self.model.hold:
            return None
        now = self.checkpoint()
        alerts = self.advance(np.array([MAX_SECONDS]))
        self.restore(now)
        return alerts[0].time if alerts else None

    def close(self, reason: Reason) -> list[Alert]:
        """End the open occurrences, as when the stream has stopped.

        Args:
            reason: What the faded alerts give as their reason, such as `"silence"`.

        Returns:
            A `faded` alert for each open warning, and the alert of each complete occurrence that was only
            waiting for a better fit.
        """
        alerts = []
        for automaton in self._automata:
            automaton.close()
            alerts += self._collect(automaton, reason)
        return alerts

    @property
    def position(self) -> int:
        """The position of the next tick. Every tick counts, even an ignored one."""
        return int(self._clock["position"][0])

    @property
    def ignored(self) -> int:
        """How many ticks were ignored because their time was not after the last."""
        return int(self._clock["ignored"][0])

    @property
    def has_open(self) -> bool:
        """Whether `close` would have anything to end."""
        phases = (automaton.state.occurrences["phase"].tolist() for automaton in self._automata)
        return bool(self._open) or any(layout.COMPLETE in own for own in phases)

    @property
    def nbytes(self) -> int:
        """The size of its state in bytes, without the tables that it shares with others."""
        return sum(map(len, self._blocks)) + self._timeline.nbytes

    def open_alerts(self) -> list[Alert]:
        """Return the warnings that have neither matched nor faded, the oldest first."""
        return sorted(self._open.values(), key=lambda alert: (alert.index, alert.start, alert.id))

    def state(self) -> list[PatternState]:
        """Return how far each pattern has come, in the model's order.

        For every prefix of a pattern, its state gives the degree to which the latest ticks are that prefix.
        """
        states = {
            pattern.name: automaton.pattern_state(p)
            for automaton in self._automata
            for p, pattern in enumerate(automaton.model.patterns)
        }
        return [states[pattern.name] for pattern in self.model.patterns]

    def checkpoint(self) -> bytes:
        """Return its whole state as bytes, from which `restore` goes on with the same alerts."""
        if self._rigid:
            self._rigid.before_saving()
        return checkpoints.save(self.model, self._blocks, self._timeline.save(), self.open_alerts())

    def restore(self, checkpoint: bytes) -> None:
        """Go on from a checkpoint, in place of the present state.

        Args:
            checkpoint: What `checkpoint` returned for the same model and stream. Restore only your own:
                damage is detected, but forgery is not.

        Raises:
            InputError: The checkpoint is damaged, belongs to another model, or needs a newer foreshape.
                The state is then unchanged.
        """
        times, alerts = checkpoints.load(self.model, self._blocks, checkpoint)
        if self._rigid:
            self._rigid.after_restoring()
        self._timeline.restore(times)
        self._open = {alert.id: alert for alert in alerts}

    def _take(self, values: Doubles, times: Integers) -> list[Alert]:
        alerts: list[Alert] = []
        timed = self._timeline.is_timed or (times is not UNTIMED and not self._holds)
        full = timed and self._timeline.add(times, len(values))
        for automaton in self._automata:
            at = 0
            while (at := automaton.run(values, times, at)) != DONE:
                alerts += self._collect(automaton, None)
        if full:
            self._timeline.thin_out()
        if alerts and len(self._automata) > 1:  # into the order that single ticks would give
            alerts.sort(key=when)
        return alerts

    def _collect(self, automaton: Automaton, closing: Reason | None) -> list[Alert]:
        """Turn the kernel's changed occurrences into alerts, the earliest first."""
        occurrences, clock, alerts = automaton.state.occurrences, row_of(automaton.state.clock), []
        changed = occurrences["changed"]
        for slot in changed.nonzero()[0].tolist():
            changed[slot] = False
            alerts.append(
                self._alert(automaton, slot // layout.SLOTS, row_of(occurrences, slot), clock, closing)
            )
        for alert in alerts:
            if alert.status == "forming":
                self._open[alert.id] = alert
            else:
                self._open.pop(alert.id, None)
        return sorted(alerts, key=lambda alert: alert.start)

    def _alert(self, automaton: Automaton, p: int, known: Row, clock: Row, closing: Reason | None) -> Alert:
        pattern, status, index = automaton.model.patterns[p], _STATUSES[known["phase"]], clock["index"]
        number = [own.name for own in self.model.patterns].index(pattern.name)
        name = f"{self._origin} {known['first_index']} {known['opened']} {known['anchor']} {number}"
        start, end, degree = known["start"], known["end"], round(1 / (1 + known["penalty"]), 6)
        extra: dict[str, Any] = {}
        if status == "forming":
            extra["forecast"] = automaton.forecast(p, known)
            if pattern.calibration:
                extra["probability"] = pattern.calibration.probability(degree)
                extra["end_low"], extra["end_high"] = pattern.calibration.ends(start, index, end)
        elif status == "faded":
            extra["reason"] = _REASONS.get(known["reason"], closing)
        elif pattern.expect is not None and isinstance(automaton, rigid.RigidAutomaton):
            extra = {"expect": pattern.expect, "membership": automaton.rim_membership(p)}
        began, ends = self._border_times(automaton, p, known, clock, status)
        return Alert(
            id=hashlib.sha256(name.encode()).hexdigest()[:20],
            stream=self._stream,
            model=self._name,
            version=self.model.version,
            pattern=pattern.name,
            status=status,
            index=index,
            start=start,
            end=min(end, index) if status == "faded" else end,
            time=_moment(clock["index_time"]),
            start_time=_moment(began),
            end_time=_moment(ends),
            progress=round(known["progress"], 4),
            degree=degree,
            **extra,
        )

    def _border_times(
        self, automaton: Automaton, p: int, known: Row, clock: Row, status: Status
    ) -> tuple[int, int]:
        """When an occurrence began and ends. Where values hold, those are the edges of its cells."""
        timeline, time = self._timeline, clock["index_time"]
        if timeline.is_timed:
            began = timeline.time_of(known["start"])
            if status == "forming":
                return began, timeline.expected_end(automaton, p, known, clock)
            return began, timeline.time_of(min(known["end"], clock["index"]))
        if not (self._holds and self.model.period) or time == layout.NO_TIME:
            return layout.NO_TIME, layout.NO_TIME
        period = round(self.model.period * SECOND)
        began = time - (clock["samples"] - known["since"]) * period
        due = began + known["length"] * period
        return began, min(due, time) if status == "faded" else due


def _moment(time: int) -> datetime | None:
    return None if time == layout.NO_TIME else to_datetime(time)


def when(alert: Alert) -> tuple[int, float]:
    """The order in which alerts are raised."""
    return alert.index, alert.time.timestamp() if alert.time else 0


def compile_kernels(*, with_elastic: bool = True) -> None:
    """Compile all that a recognizer runs, or load it from the cache, so that no tick waits for it."""
    rigid.compile_kernels()
    if with_elastic:
        elastic.compile_kernels()
