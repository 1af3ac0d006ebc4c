"""When an occurrence began and ends, for a model whose values do not hold.

The automata place occurrences by position alone. A timeline keeps the times of the ticks that their tables
name, since only those and later ones can become a border. Which they are follows from the tables, so the
times alone go into a checkpoint, and batching changes none of them.
"""

from collections.abc import Sequence
from functools import cached_property
from itertools import pairwise
from statistics import median_low

import numpy as np

from foreshape.recognition.elastic.automaton import ElasticAutomaton
from foreshape.recognition.resample import UNTIMED
from foreshape.recognition.rigid.automaton import RigidAutomaton
from foreshape.recognition.tables import Row
from foreshape.times import MAX_SECONDS, SECOND
from foreshape_kernels.recognition.layout import NO_TIME, Integers

Automaton = RigidAutomaton | ElasticAutomaton

_MOST_RECENT = 8 * 16_384  # bytes; with fewer, thinning them out would show in the cost of a tick
_HOLE = 15  # a stage that took over this many times the usual one says nothing of the pace


class Timeline:
    """A late tick has the time of the last that was not, and one without a time has NO_TIME."""

    is_timed: bool  # whether it knows any time

    def __init__(self, automata: Sequence[Automaton]) -> None:
        self._automata, self._clock = automata, automata[0].state.clock[["position", "ignored", "time"]]
        self.restore(b"")

    @property
    def nbytes(self) -> int:
        return self._ticks.nbytes + self._times.nbytes + len(self._recent)

    def add(self, times: Integers, count: int) -> bool:
        """Take the times, if any, of the next `count` ticks. Returns whether to `thin_out` after them."""
        if not self.is_timed:
            self.is_timed = True
            self._begin()
        self._recent += times.tobytes() or np.full(count, NO_TIME).tobytes()
        return len(self._recent) > _MOST_RECENT

    def thin_out(self) -> None:
        """Keep the times of the named ticks alone. The automata must have taken all that were added."""
        ticks = self._named()
        self._ticks, self._times = ticks, self._times_of(ticks)
        self.is_timed = bool(np.count_nonzero(self._times != NO_TIME))
        self._begin()

    def time_of(self, tick: int) -> int:
        """Of a tick that an automaton names."""
        if tick >= self._first:
            return int(self._mend()[tick - self._first])
        return int(self._times_of(np.array([tick]))[0])

    def expected_end(self, automaton: Automaton, p: int, occurrence: Row, clock: Row) -> int:
        """Each sample to come takes a period, or else as long as those of the occurrence so far."""
        model = automaton.model
        seen, step = clock["samples"] - occurrence["since"], model.patterns[p].step
        rest, last, now = occurrence["length"] - seen, self.time_of(clock["last_tick"]), clock["index_time"]
        if NO_TIME in (last, now):
            return NO_TIME
        if model.period:
            period = round(model.period * SECOND)
            end = (clock["grid_cell"] - 1 + rest) * period + last % period
        else:
            starts = self._times_of(automaton.stage_starts(p, max(seen // step, 2))).tolist()
            steps = [later - time for time, later in pairwise(starts) if NO_TIME < time < later]
            if not steps and NO_TIME < starts[-1] < last:  # a stream's first stage
                steps, step = [last - starts[-1]], max(step - 1, 1)
            if not steps:
                return NO_TIME
            longest = _HOLE * median_low(steps)
            steps = [own for own in steps if own <= longest]
            end = last + rest * sum(steps) // (len(steps) * step)
        return int(min(max(end, now), MAX_SECONDS * SECOND))

    def save(self) -> bytes:
        """Nothing where no time is known."""
        if self._recent:
            self.thin_out()
        return self._times.tobytes() if self.is_timed else b""

    def restore(self, saved: bytes) -> None:
        """Go on from what `save` gave, once the automata have been restored."""
        self.is_timed, self._times = bool(saved), np.frombuffer(saved, np.int64)
        self._ticks = self._named() if saved else UNTIMED
        self._begin()

    def _begin(self) -> None:
        self._recent, self._mended = bytearray(), self._clock.item()
        self._first: int = self._mended[0]

    def _mend(self) -> Integers:
        """The time of each tick from `_first` on, in which those that have proved late no longer go back."""
        recent = np.frombuffer(self._recent, np.int64)
        (position, ignored, time), self._mended = self._mended, self._clock.item()
        if ignored != self._mended[1]:
            new = recent[position - self._first : self._mended[0] - self._first]
            np.copyto(new, np.maximum.accumulate(np.maximum(new, time)), where=new != NO_TIME)
        return recent

    def _times_of(self, ticks: Integers) -> Integers:
        """Of ticks in rising order."""
        older = ticks.searchsorted(self._first)
        times = self._mend()[ticks[older:] - self._first]
        if not older:
            return times
        kept = np.concatenate([[NO_TIME], self._times])[self._ticks.searchsorted(ticks[:older], "right")]
        return np.concatenate([kept, times])

    def _named(self) -> Integers:
        """The past ticks that the tables name, in order. An occurrence may end just before a stage."""
        firsts, borders = self._tables
        begun = np.concatenate(firsts)
        ticks = np.concatenate([begun, begun - 1, *borders, [-1]])
        ticks.sort()
        first, stop = ticks.searchsorted([0, self._clock.item()[0]]).tolist()
        past = ticks[first:stop]
        return np.asarray(past[past > ticks[first - 1 : stop - 1]])

    @cached_property
    def _tables(self) -> tuple[list[Integers], list[Integers]]:
        """Views of the ticks with which a stage begins or may yet begin, and of occurrences' borders."""
        firsts, borders = [], []
        for state in (automaton.state for automaton in self._automata):
            firsts += [state.starts.reshape(-1), state.progress["first_tick"]]
            firsts += [state.clock[field] for field in ("first_tick", "last_tick", "index")]
            borders += [state.occurrences["start"], state.occurrences["end"]]
        return firsts, borders
