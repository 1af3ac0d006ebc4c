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
    """Watches one stream for a model's patterns. Use it from one thread at a time.

    `stream` and `name` (by default the model's own) go into alerts. `stream` and `incarnation` go into ids.
    `position` is the number of the first tick that it will be given.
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
        self._blocks, self._clock = [one.block for one in self._automata], self._automata[0].state.clock
        self._timeline, self._holds = Timeline(self._automata), bool(model.hold)
        self._channels = len(model.channels)
        self._tick = np.zeros((1, 1))
        self._open: dict[str, Alert] = {}

    def update(self, values: Any, times: Any = None) -> list[Alert]:
        """Take one tick or many, and return the alerts that they raise.

        Ticks come as a number, a list, an array, a dict of channels, or a pandas or polars series or
        frame. None and NaN are missing values. A flat list is one tick for a model of several channels.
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
        """`update` for ticks that are already an array of (ticks, channels), with times in nanoseconds."""
        return self._take(*checked(values, times, self._channels))

    def warm_up(self, values: Doubles, times: Integers | None = None, *, until: Any = None) -> None:
        """Take ticks of the past, as `feed` does, and the silence `until` some time. Raise nothing."""
        self.feed(values, times)
        if until is not None:
            self.advance(until)
        self._open.clear()
        for automaton in self._automata:
            phases = automaton.state.occurrences["phase"]
            phases[phases == layout.WARNED] = layout.FREE  # it warns anew if it still can
            phases[phases == layout.COMPLETE] = layout.MATCHED

    def advance(self, time: Any) -> list[Alert]:
        """Let time pass up to `time` with no tick. Only a model whose values `hold` takes notice.

        The alerts are those that the next tick would otherwise raise, unless that comes before `time`.
        """
        if not self.model.hold:
            return []
        return self._take(np.full((1, self._channels), np.inf), to_nanos(time)[:1])

    def next_alert_time(self) -> datetime | None:
        """When `advance` would raise an alert, if no tick came."""
        if not self.model.hold:
            return None
        now = self.checkpoint()
        alerts = self.advance(np.array([MAX_SECONDS]))
        self.restore(now)
        return alerts[0].time if alerts else None

    def close(self, reason: Reason) -> list[Alert]:
        """End what is open. A warning fades with `reason`; a match stops waiting for a better one."""
        alerts = []
        for automaton in self._automata:
            automaton.close()
            alerts += self._collect(automaton, reason)
        return alerts

    @property
    def position(self) -> int:
        """The number of the next tick."""
        return int(self._clock["position"][0])

    @property
    def ignored(self) -> int:
        """How many ticks came with a time that was not after the last."""
        return int(self._clock["ignored"][0])

    @property
    def has_open(self) -> bool:
        """Whether `close` would have anything to end."""
        phases = (automaton.state.occurrences["phase"].tolist() for automaton in self._automata)
        return bool(self._open) or any(layout.COMPLETE in own for own in phases)

    @property
    def nbytes(self) -> int:
        """The size of its state."""
        return sum(map(len, self._blocks)) + self._timeline.nbytes

    def open_alerts(self) -> list[Alert]:
        """The warnings that have neither matched nor faded."""
        return sorted(self._open.values(), key=lambda alert: (alert.index, alert.start, alert.id))

    def state(self) -> list[PatternState]:
        """mu(t, tau) and the windowed decision of each pattern."""
        states = {
            pattern.name: automaton.pattern_state(p)
            for automaton in self._automata
            for p, pattern in enumerate(automaton.model.patterns)
        }
        return [states[pattern.name] for pattern in self.model.patterns]

    def checkpoint(self) -> bytes:
        """All that it carries, for `restore`."""
        return checkpoints.save(self.model, self._blocks, self._timeline.save(), self.open_alerts())

    def restore(self, checkpoint: bytes) -> None:
        """Go on from a checkpoint of the same model and stream. Restore only checkpoints of your own."""
        times, alerts = checkpoints.load(self.model, self._blocks, checkpoint)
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
        occurrences = automaton.state.occurrences
        slots = occurrences["changed"].nonzero()[0].tolist()
        occurrences["changed"] = False
        alerts = [self._alert(automaton, slot // layout.SLOTS, occurrences[slot], closing) for slot in slots]
        for alert in alerts:
            if alert.status == "forming":
                self._open[alert.id] = alert
            else:
                self._open.pop(alert.id, None)
        return sorted(alerts, key=lambda alert: alert.start)

    def _alert(self, automaton: Automaton, p: int, known: Any, closing: Reason | None) -> Alert:
        pattern, clock = automaton.model.patterns[p], automaton.state.clock[0]
        status, index, time = _STATUSES[known["phase"]], int(clock["index"]), int(clock["index_time"])
        number = [own.name for own in self.model.patterns].index(pattern.name)
        name = f"{self._origin} {known['first_index']} {known['opened']} {known['anchor']} {number}"
        start, end, degree = (
            int(known["start"]),
            int(known["end"]),
            round(1 / (1 + float(known["penalty"])), 6),
        )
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
        began, ends = self._border_times(automaton, p, known, status)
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
            time=_moment(time),
            start_time=_moment(began),
            end_time=_moment(ends),
            progress=round(float(known["progress"]), 4),
            degree=degree,
            **extra,
        )

    def _border_times(self, automaton: Automaton, p: int, known: Any, status: Status) -> tuple[int, int]:
        """When an occurrence began and ends. Where values hold, those are the edges of its cells."""
        clock, timeline = automaton.state.clock[0], self._timeline
        if timeline.is_timed:
            began = timeline.time_of(int(known["start"]))
            if status == "forming":
                return began, timeline.expected_end(automaton, p, known)
            return began, timeline.time_of(min(int(known["end"]), int(clock["index"])))
        time = int(clock["index_time"])
        if not (self._holds and self.model.period) or time == layout.NO_TIME:
            return layout.NO_TIME, layout.NO_TIME
        period = round(self.model.period * SECOND)
        began = time - int(clock["samples"] - known["since"]) * period
        due = began + int(known["length"]) * period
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
