"""What the times of a whole file show: the order of day and month, and the order of the rows."""

from dataclasses import dataclass, replace

import numpy as np
import polars as pl
from numpy.typing import NDArray

from foreshape.files.clock import ORDERS, Clock
from foreshape.files.dates import DAY
from foreshape.files.notes import LineError, Notes
from foreshape.names import shown

_SPELT = {"dmy": "day first", "mdy": "month first", "ymd": "year first"}
_FAR_MORE_EVEN = 5


@dataclass
class Steps:
    """The steps from each time to the next."""

    daily: bool = False  # times of day, which start anew at midnight
    forward: int = 0
    back: int = 0
    shortest: float = np.inf
    longest: float = 0
    last: int | None = None

    def add(self, times: NDArray[np.int64]) -> None:
        steps = np.diff(times, prepend=times[0] if self.last is None else self.last)
        if self.daily:
            steps = (steps + DAY // 2) % DAY - DAY // 2
        sizes = np.abs(steps[steps != 0].astype(np.float64))
        self.forward += int((steps > 0).sum())
        self.back += int((steps < 0).sum())
        self.shortest = sizes.min(initial=self.shortest)
        self.longest = sizes.max(initial=self.longest)
        self.last = int(times[-1])

    @property
    def newest_first(self) -> bool:
        return self.back > 2 * self.forward

    @property
    def turns(self) -> int:
        return min(self.forward, self.back)

    @property
    def unevenness(self) -> float:
        return self.longest / self.shortest


class TimeSurvey:
    """Follows each possible order of day and month until a cell rules it out."""

    def __init__(self, clock: Clock, head: pl.DataFrame, *, ragged: bool) -> None:
        """A `ragged` clock may end before the table does."""
        self._ragged = ragged
        cells = clock.cells(head.head(40))
        plain = clock.form != "date" or clock.order or 2 * clock.parse(cells).count() > cells.count()
        self._steps = {
            one: Steps(daily=clock.form == "time-of-day")
            for one in ([clock] if plain else (replace(clock, order=o) for o in ORDERS))
        }
        self._example: tuple[int, str] | None = None  # a cell that the orders read differently
        self._first = next(iter(cells.drop_nulls()), "")

    def add(self, block: pl.DataFrame) -> None:
        readings, faults = {}, []
        block = next(iter(self._steps)).timed(block) if self._ragged else block
        if block.is_empty():
            return
        for clock in self._steps:
            try:
                readings[clock] = clock.convert(block)
            except LineError as fault:
                faults.append(fault)
        if not readings:
            raise max(faults, key=lambda fault: fault.line)
        self._steps = {clock: self._steps[clock] for clock in readings}
        for clock, times in readings.items():
            self._steps[clock].add(times)
        if self._example is None and len(readings) > 1:
            one, other, *_ = readings.values()
            if (one != other).any():
                place = int((one != other).argmax())
                self._example = block["line"][place], clock.cells(block)[place]

    def decide(self, file_notes: Notes, *, live: bool) -> tuple[Clock, Steps]:
        """The one clock that can be meant."""
        left = self._steps
        if self._example is None and live and len(left) > 1:
            self._example = 0, self._first  # 01/01 reads alike, but what follows will not
        if len(left) == 1 or self._example is None:
            return next(iter(left.items()))
        line, cell = self._example
        dotted = next((clock for clock in left if clock.order == "dmy"), None)
        if dotted and "." in cell[:3]:  # nobody writes the month first with points
            return dotted, left[dotted]
        fewest = min(steps.turns for steps in left.values())
        left = {clock: steps for clock, steps in left.items() if steps.turns <= 4 * fewest}
        evenest = min(steps.unevenness for steps in left.values())
        if not fewest and all(steps.forward + steps.back >= 10 for steps in left.values()):
            left = {clock: s for clock, s in left.items() if s.unevenness <= _FAR_MORE_EVEN * evenest}
        left = {clock: steps for clock, steps in left.items() if clock.order != "ymd"} or left
        if len(left) > 1:
            fault = f"{shown(cell)} may have the day or the month first; pass `date_order=dmy` or mdy"
            raise LineError(max(line, 1), fault)
        clock, steps = next(iter(left.items()))
        file_notes.note(
            f"read dates such as {shown(cell)} {_SPELT[str(clock.order)]}, which fits best (`date_order=`)"
        )
        return clock, steps
