"""The recognizer: ticks in, immutable alerts out, no I/O and no clock.

`scan`, `backtest`, the trainers and the service all run this one object. Its alerts depend on the
ticks so far and on nothing else: not on later ticks, on batching, or on checkpoints.
"""

import hashlib
import json
from collections.abc import Callable
from functools import cache
from math import isinf, nan, sqrt
from typing import Any

import numba
import numpy as np

from foreshape.alerts import Alert, Reason, Status
from foreshape.errors import InputError
from foreshape.model import Corridor, Model, Pattern
from foreshape.recognition import view
from foreshape.recognition.forecast import forecast, recent_stages
from foreshape.recognition.memory import Memory
from foreshape.recognition.plan import program_of
from foreshape.recognition.preparation import UNTIMED, checked
from foreshape.recording import as_ticks
from foreshape.times import to_datetime
from foreshape_kernels.recognition import layout
from foreshape_kernels.recognition import run as kernels
from foreshape_kernels.recognition.layout import Doubles, Integers

_STATUSES: dict[int, Status] = {layout.WARNED: "forming", layout.MATCHED: "matched", layout.FADED: "faded"}
_REASONS: dict[int, Reason] = {layout.DIVERGED: "diverged", layout.GAP: "gap"}
_DOUBLE = np.dtype(np.float64)


class Recognizer:
    """Watches one stream for a model's patterns. Use it from one thread at a time.

    `stream`, `name` (by default the model's own) and `incarnation` go into alerts and their ids.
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
        self._program = program_of(model)
        self._memory = Memory(self._program, position)
        self._plan, self._state = self._program.plan, self._memory.state
        self._channels = len(model.channels)
        self._tick = np.zeros((1, 1))
        self._open: dict[str, Alert] = {}
        self._run = _entry_points()[0]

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

    def warm_up(self, values: Doubles, times: Integers | None = None) -> None:
        """Take ticks of the past, as `feed` does, and raise nothing for them."""
        self.feed(values, times)
        self._open.clear()
        phases = self._state.occurrences["phase"]
        phases[phases == layout.WARNED] = layout.FREE  # it warns anew if it still can
        phases[phases == layout.COMPLETE] = layout.MATCHED
        self._state.progress["live"] = False

    def close(self, reason: Reason) -> list[Alert]:
        """End what is open. A warning fades with `reason`; a match stops waiting for a better one."""
        _entry_points()[1](self._plan, self._state)
        return self._collect(reason)

    @property
    def position(self) -> int:
        """The number of the next tick."""
        return int(self._state.clock["position"][0])

    @property
    def ignored(self) -> int:
        """How many ticks came with a time that was not after the last."""
        return int(self._state.clock["ignored"][0])

    @property
    def has_open(self) -> bool:
        """Whether `close` would have anything to end."""
        return bool(self._open) or any(self._state.progress["live"].tolist())

    @property
    def nbytes(self) -> int:
        """The size of its state."""
        return len(self._memory.block)

    def open_alerts(self) -> list[Alert]:
        """The warnings that have neither matched nor faded."""
        return list(self._open.values())

    def state(self) -> list[view.PatternState]:
        """mu(t, tau) and the windowed decision of each pattern."""
        patterns = range(len(self.model.patterns))
        return [view.pattern_state(self.model, self._program, self._state, p) for p in patterns]

    def checkpoint(self) -> bytes:
        """All that it carries, for `restore`."""
        return self._memory.save(self.model.version, self.open_alerts())

    def restore(self, checkpoint: bytes) -> None:
        """Go on from a checkpoint of the same model and stream. Restore only checkpoints of your own."""
        self._open = {alert.id: alert for alert in self._memory.load(self.model.version, checkpoint)}

    def _take(self, values: Doubles, times: Integers) -> list[Alert]:
        alerts: list[Alert] = []
        at = 0
        while (at := self._run(self._plan, self._state, values, times, at)) != kernels.DONE:
            alerts += self._collect(None)
        return alerts

    def _collect(self, closing: Reason | None) -> list[Alert]:
        """Turn the kernel's news into alerts, the earliest occurrence first."""
        occurrences = self._state.occurrences
        slots = occurrences["news"].nonzero()[0].tolist()
        occurrences["news"] = False
        alerts = [self._alert(slot // layout.SLOTS, occurrences[slot], closing) for slot in slots]
        for alert in alerts:
            if alert.status == "forming":
                self._open[alert.id] = alert
            else:
                self._open.pop(alert.id, None)
        return sorted(alerts, key=lambda alert: alert.start)

    def _alert(self, p: int, known: Any, closing: Reason | None) -> Alert:
        pattern, clock = self.model.patterns[p], self._state.clock[0]
        status, index, time = _STATUSES[known["phase"]], int(clock["index"]), int(clock["index_time"])
        name = f"{self._origin} {known['first_index']} {known['opened']} {known['anchor']} {p}"
        extra: dict[str, Any] = {}
        if status == "forming":
            cell = self._plan.cells[self._plan.patterns["cells"][p] + known["cell"]]
            stages = recent_stages(self._state, pattern.step, int(cell["stage"]))
            extra["forecast"] = forecast(self.model, pattern, self._program.lanes[cell["lane"]], stages)
        elif status == "faded":
            extra["reason"] = _REASONS.get(known["reason"], closing)
        elif pattern.expect is not None:
            extra = {"expect": pattern.expect, "membership": self._rim_membership(p)}
        return Alert(
            id=hashlib.sha256(name.encode()).hexdigest()[:20],
            stream=self._stream,
            model=self._name,
            version=self.model.version,
            pattern=pattern.name,
            status=status,
            index=index,
            start=int(known["start"]),
            end=min(int(known["end"]), index) if status == "faded" else int(known["end"]),
            time=None if time == layout.NO_TIME else to_datetime(time),
            progress=round(float(known["progress"]), 4),
            degree=round(1 / (1 + float(known["penalty"])), 6),
            **extra,
        )

    def _rim_membership(self, p: int) -> float | None:
        """Hwang's eq. 1 and 3. The penalty is the squared distance, in radii."""
        if all(corridor.rim is None for corridor in self.model.patterns[p].corridors):
            return None
        best = 0.0
        for lane, sums in view.lanes_with_sums(self._program, self._state, p):
            inside = 1 - sqrt(float(sums[-1]) / (float(lane.weight_so_far[-1]) or nan))
            rim = lane.corridor.rim
            best = max(best, 0.5 + inside / (2 * rim) if rim else float(inside >= 0))
        return round(min(best, 1.0), 6)


@cache
def _entry_points() -> tuple[Callable[..., int], Callable[..., None]]:
    """`run` and `close`, compiled. Calling them directly skips numba's look at the arguments' types."""
    program = program_of(_any_model())
    arguments = (program.plan, Memory(program, 0).state, np.zeros((0, 1)), UNTIMED, 0)
    types = tuple(map(numba.typeof, arguments))
    run: Any = kernels.run
    close: Any = kernels.close
    return run.compile(types), close.compile(types[:2])


def compile_kernels() -> None:
    """Compile all that a recognizer runs, or load it from the cache, so that no tick waits for it."""
    model = _any_model()
    Recognizer(model).state()
    forecast(model, model.patterns[0], program_of(model).lanes[0], np.zeros((1, 1)))


def _any_model() -> Model:
    return Model(format=1, patterns=[Pattern(name="any", corridors=[Corridor(centre=[0.0], tolerance=1.0)])])
