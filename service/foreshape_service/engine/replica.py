"""A worker's copy of one stream. It does no I/O.

A replica owns nothing. It takes batches, feeds its recognizers and notes what has changed. If the
commit of that is refused, the replica is ahead of the store and must be thrown away.
"""

import logging
import secrets
import time
import zlib
from collections import deque
from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Self

import numpy as np

from foreshape.alerts import Alert
from foreshape.errors import InputError
from foreshape.recognition import Recognizer
from foreshape.recognition.recognizer import when
from foreshape.recording import Recording
from foreshape.times import SECOND
from foreshape_service.engine.clocks import Moment
from foreshape_service.engine.sequencer import Sequencer
from foreshape_service.engine.ticks import arrange, count_since, joined, part, runs
from foreshape_service.engine.watchers import Watcher, next_alert, past_needed, reached_ms
from foreshape_service.settings import Settings
from foreshape_service.store.blocks import LEAST_TICKS
from foreshape_service.store.evidence import Pending, unpack_pending
from foreshape_service.store.mutes import is_muted
from foreshape_service.store.records import (
    NO_TIME,
    Head,
    Setup,
    Timing,
    Watch,
    unpack_checkpoint,
)
from foreshape_service.store.snapshot import Places, Snapshot, StoredModel
from foreshape_service.store.streams import END, Stored
from foreshape_service.wire.mutes import MuteInfo

_CALL_CELLS = 10_000  # what each call costs a recognizer
_TICK_CELLS = 500  # what a tick costs a recognizer beside its cells
_STEP_CELLS = 20_000_000  # about 10 ms
_OVERHEAD_BYTES = 4096  # of a replica, and again of each recognizer

logger = logging.getLogger(__name__)


@dataclass(slots=True)
class _Work:
    """Ticks for some recognizers. Those of the past are `quiet`: their alerts are already in the log."""

    ticks: Recording
    watchers: list[Watcher]
    quiet: bool = False
    warming: bool = False
    until: np.datetime64 | None = None  # the silence after them is past too


@dataclass(slots=True)
class Changes:
    """What the next commit must hold."""

    alerts: list[Alert] = field(default_factory=list)
    warnings: dict[str, Alert] = field(default_factory=dict)  # those that these alerts fade, by id
    rewritten: Recording | None = None  # the kept ticks, with new channels
    setup: bool = False
    checkpoint: bool = False
    loaded: bool = False  # whether it began with a read of the store
    due_ms: int | None = None  # when the clock must next move the stream on, where a wake has worked that out


class Replica:
    """One stream, as of `head` plus its uncommitted changes."""

    def __init__(self, name: str, setup: Setup, settings: Settings) -> None:
        self.name = name
        self.setup = setup
        self.head = Head()
        self.ring_first = 0  # no tick from this position on is in a block
        self.generation = -1  # of the models that it was last set against
        self.watchers: list[Watcher] = []
        self.open: dict[tuple[str, str], Alert] = {}
        self.sequencer, self.stored_timing = Sequencer(setup.channels), Timing()
        self._own_bytes, self._cost = _OVERHEAD_BYTES, 0.0
        self._settings, self.keep, self.keep_nanos = settings, settings.tail_ticks, 0
        self.holding: list[Watcher] = []  # those for which time passes with no tick
        self.pending: list[Pending] = []  # the occurrences whose ticks are still to be copied
        self._pending_from = END  # the first of those ticks
        self.last_batch: Recording | None = None  # the ticks of its last commit, if they are worth holding
        self._mutes: Sequence[MuteInfo] = ()
        self._work: deque[_Work] = deque()
        self.changes = Changes()

    @classmethod
    def new(cls, name: str, channels: tuple[str, ...], settings: Settings) -> Self:
        replica = cls(name, Setup(incarnation=secrets.token_hex(8), channels=channels), settings)
        replica.changes.setup = replica.changes.loaded = True
        return replica

    @classmethod
    def restored(cls, stored: Stored, models: Snapshot, settings: Settings) -> Self:
        """From a checkpoint and the ticks after it. A model that has left runs only to end what is open."""
        replica = cls(stored.name, stored.setup, settings)
        states = unpack_checkpoint(stored.checkpoint, len(stored.setup.watches))
        for place, watch in enumerate(stored.setup.watches):
            if model := models.model_of(watch, or_retired=stored.head.is_open):
                watcher = replica._watcher(watch, model, 0)
                try:
                    if states:  # a young stream has none
                        watcher.recognizer.restore(states[place])
                    if watcher.recognizer.position != stored.start:
                        raise InputError("the ticks after its checkpoint are missing")
                except InputError as error:
                    logger.warning("Model %r starts afresh on stream %r: %s", watch.name, stored.name, error)
                else:
                    replica.watchers.append(watcher)
        replica._weigh()
        replica._adopt(stored)
        return replica

    @property
    def next(self) -> int:
        return self.sequencer.next

    @property
    def exists(self) -> bool:
        """A stream begins with its first tick, even while that waits."""
        return bool(self.sequencer.next or self.sequencer.waiting)

    @property
    def nbytes(self) -> int:
        held = 2 * self.last_batch.values.nbytes if self.last_batch else 0
        return self._own_bytes + held + (self.sequencer.waiting.nbytes if self.sequencer.waiting else 0)

    @property
    def has_ticks_to_keep(self) -> bool:
        """Whether pending ones are at hand, or about to leave the tail."""
        return self._pending_from < (END if self.last_batch else self.next - self.keep)

    @property
    def fills_a_block(self) -> bool:
        """Whether the next commit brings ticks, and enough with those in the ring to compress them."""
        return self.next > self.head.next and self.next - self.ring_first >= min(LEAST_TICKS, self.keep)

    def catch_up(self, stored: Stored) -> bool:
        """Follow what others have committed since. False if it was anything but more ticks."""
        if stored.head.revision != self.head.revision:
            checksum = zlib.crc32(stored.packed_ticks, self.head.checksum)
            reached = self.next + len(stored.ticks)
            if (checksum, reached, stored.setup) != (stored.head.checksum, stored.head.next, self.setup):
                return False
            self._adopt(stored)
        return True

    def lacks_tail(self, models: Snapshot, channels: tuple[str, ...]) -> bool:
        """Whether `switch` would need the kept ticks."""
        running = {_identity(one.stored, one.watch.places) for one in self.watchers}
        wanted = {_identity(*pair) for pair in models.watching(self.name, self._with(channels))}
        return self.next > 0 and (channels != self.setup.channels or not wanted <= running)

    def switch(self, models: Snapshot, channels: tuple[str, ...], tail: Recording | None) -> None:
        """Run these models from here on. A new one warms up from the tail. No work may be waiting."""
        setup = self._with(channels)
        if channels != self.setup.channels:
            self.sequencer.widen(channels)
            if tail is not None:
                tail = self.changes.rewritten = arrange(tail, channels, loose=True)
                self.ring_first = self.head.next - len(tail)
        self._mutes = models.mutes_of(self.name)
        self._replace_watchers(models.watching(self.name, setup), tail)
        watches = tuple(watcher.watch for watcher in self.watchers)
        if (watches, channels) != (self.setup.watches, self.setup.channels) or self.changes.rewritten:
            self._revise(
                channels=channels, widths=setup.widths, watches=watches, generation=models.generation
            )
        self.generation = models.generation
        running_models = [watcher.stored.model for watcher in self.watchers]
        lateness, keep = models.lateness_and_keep(self.name, self._settings.lateness)
        self.sequencer.lateness = round(lateness * SECOND)
        self.keep = max([self._settings.tail_ticks, *(2 * model.span for model in running_models)])
        self.keep_nanos = max([round(keep * SECOND), *map(past_needed, running_models)])
        self.holding = [watcher for watcher in self.watchers if watcher.stored.model.hold]
        self._weigh()

    def queue_positioned(self, now_ms: int | None) -> None:
        """Make work of the ticks that have positions, in as few pieces as can be. They came at `now_ms`."""
        sequencer = self.sequencer
        pieces = sequencer.positioned = joined(sequencer.positioned)
        if self.watchers:
            for ticks in pieces:
                self._work.append(_Work(ticks, self.watchers))
        if self.holding and pieces:
            if pieces[0].times is not None and pieces[0].times[0] < sequencer.timing.moved_to:
                sequencer.note(outrun=sequencer.timing.outrun + 1, moved_to=NO_TIME)
            if now_ms:
                sequencer.note(heard_ms=now_ms)

    @property
    def has_work(self) -> bool:
        return bool(self._work)

    @property
    def cells_to_do(self) -> float:
        """Roughly how much work is waiting."""
        return sum(
            len(work.ticks.values) * self._cost + len(work.watchers) * _CALL_CELLS for work in self._work
        )

    @property
    def alerts(self) -> list[Alert]:
        """Those that the next commit will hold."""
        return self.changes.alerts

    def step(self) -> None:
        """Do a bounded part of the waiting work. It may run in a thread."""
        work = self._work.popleft()
        cost = self._cost if work.watchers is self.watchers else _cost_of(work.watchers)
        ticks, most, until = work.ticks, 1 + int(_STEP_CELLS / cost), work.until
        if len(ticks.values) > most:
            ticks, work.ticks = part(ticks, slice(most)), part(ticks, slice(most, None))
            self._work.appendleft(work)
            until = None
        alerts = []
        for watcher in work.watchers:
            places = watcher.watch.places
            values = ticks.values if len(ticks.channels) == 1 else ticks.values[:, places]
            if work.warming:
                watcher.recognizer.warm_up(values, ticks.times, until=until)
            else:
                alerts += watcher.owning(watcher.recognizer.feed(values, ticks.times))
        if alerts and not work.quiet:
            self._raise(sorted(alerts, key=when))

    def fall_silent(self) -> None:
        """End what is open."""
        for watcher in self.watchers:
            self._raise(watcher.close("silence"))
        self._revise(silences=self.setup.silences + 1)

    def release(self, moment: Moment | None) -> None:
        """Give positions to the ticks that have waited long enough, or without a `moment` to all."""
        self.sequencer.release(moment)
        self.queue_positioned(None)

    def move_on(self, moment: Moment) -> None:
        """Raise the alerts that the silence so far has made due, and work out when the next will be.

        Recognizers move only as far as an alert. So ticks that were merely delayed find them where they were.
        """
        sequencer, due = self.sequencer, self.sequencer.release_due(moment)
        while due is None and (coming := next_alert(self.holding)):
            at, watcher = coming
            if (due := reached_ms(at, self.holding, sequencer, moment)) <= moment.now_ms:
                until = np.datetime64(at + 999, "ns")  # `at` is in whole µs
                self._raise(watcher.owning(watcher.recognizer.advance(until)))
                self._revise(silences=self.setup.silences + 1)
                sequencer.note(moved_to=at)
                due = None
        self.changes.due_ms = due or 0

    def reset_clock(self) -> None:
        """End what is open, and take the next tick whatever its time. No tick may be waiting."""
        for watcher in self.watchers:
            self._raise(watcher.close("gap"))
            watcher.recognizer = self._watcher(watcher.watch, watcher.stored, self.next).recognizer
        self.sequencer.last_time = NO_TIME
        self.sequencer.note(late=0, late_seconds=0, needed_seconds=0, future=0, outrun=0, moved_to=NO_TIME)
        self._revise(restart=self.next, silences=self.setup.silences + 1)

    def set_pending(self, pending: list[Pending]) -> None:
        self.pending, self._pending_from = pending, min((own.first for own in pending), default=END)

    def ask_checkpoint(self) -> None:
        self.changes.checkpoint = True

    def _replace_watchers(self, wanted: list[tuple[StoredModel, Places]], tail: Recording | None) -> None:
        leaving = {_identity(one.stored, one.watch.places): one for one in self.watchers}
        running = [leaving.pop(_identity(*pair), None) for pair in wanted]
        for old in leaving.values():  # a match that waited for a better one waits no longer
            self._raise([one for one in old.close("model changed") if one.status == "matched"])
        staying = {(one.watch.name, one.watch.shadow) for one in running if one}
        left = [alert for alert in self.open.values() if (alert.model, alert.shadow) not in staying]
        self._raise([self.head.fade(alert, "model changed") for alert in left])

        # Ids come from the version, so only one name may run a version unsalted.
        plain = {one.watch.version: one for one in running if one and not one.watch.salt}
        self.watchers = []
        for (model, places), watcher in zip(wanted, running, strict=True):
            version = model.model.version
            if watcher is None:
                salt = model.key if model.shadow or version in plain else ""
                own = {"places": places, "since": self.next, "salt": salt, "shadow": model.shadow}
                watcher = self._warming(Watch(name=model.name, version=version, **own), model, tail)
                if not salt:
                    plain[version] = watcher
            elif not (watcher.watch.salt or watcher is plain[version] or watcher.recognizer.has_open):
                state = watcher.recognizer.checkpoint()  # of a stream from before there were salts
                watcher = self._watcher(watcher.watch.model_copy(update={"salt": model.name}), model, 0)
                watcher.recognizer.restore(state)
            watcher.stored = model
            self.watchers.append(watcher)

    def _weigh(self) -> None:
        sizes = (_OVERHEAD_BYTES + one.recognizer.nbytes for one in self.watchers)
        self._own_bytes = _OVERHEAD_BYTES + sum(sizes)
        self._cost = _cost_of(self.watchers)

    def _with(self, channels: tuple[str, ...]) -> Setup:
        """Its setup once it has these channels."""
        if channels == self.setup.channels:
            return self.setup
        widths = (*self.setup.widths, len(self.setup.channels))
        return self.setup.model_copy(update={"channels": channels, "widths": widths})

    def _adopt(self, stored: Stored) -> None:
        self.head = head = stored.head
        self.ring_first = stored.tail.ring_first
        self.changes.loaded = True
        self.stored_timing = stored.timing
        self.set_pending(unpack_pending(stored.pending))
        self.last_batch = None
        self.sequencer.adopt(head, stored.timing, stored.waiting_log, stored.received_ms)
        self.open = {(alert.model, alert.id): alert for alert in stored.open}
        if self.watchers:
            self._work += (_Work(ticks, self.watchers, quiet=True) for ticks in runs(stored.ticks))

    def _watcher(self, watch: Watch, model: StoredModel, position: int) -> Watcher:
        recognizer = Recognizer(
            model.model,
            stream=self.name,
            name=watch.name,
            incarnation=self.setup.incarnation + watch.salt,
            position=position,
        )
        return Watcher(watch, model, recognizer)

    def _warming(self, watch: Watch, model: StoredModel, tail: Recording | None) -> Watcher:
        if tail is None:
            return self._watcher(watch, model, self.next)
        # More may be kept for other models, which must not bear on this one.
        covering = count_since([tail], self.sequencer.time_before(past_needed(model.model)))
        count = min(
            max(self._settings.tail_ticks, model.model.span, covering), self.next - self.setup.restart
        )
        tail = part(tail, slice(max(len(tail) - count, 0), None))
        watcher = self._watcher(watch, model, self.next - len(tail))
        self._work += (_Work(ticks, [watcher], warming=True) for ticks in runs(tail))
        last = self.sequencer.last_time
        if model.model.hold and len(tail) and last != NO_TIME and not self.sequencer.waiting:
            silence = time.time_ns() - self.sequencer.received_ms * 10**6 - self.sequencer.lateness
            self.sequencer.note(heard_ms=self.sequencer.received_ms)
            self._work[-1].until = np.datetime64(last + max(silence, 0), "ns")
        self.changes.checkpoint = True
        return watcher

    def _revise(self, **changes: object) -> None:
        self.setup = self.setup.model_copy(update=changes)
        self.changes.setup = True
        self.changes.checkpoint |= self.next > 0

    def _raise(self, alerts: list[Alert]) -> None:
        for alert in alerts:
            warning = self.open.get((alert.model, alert.id)) if alert.status == "faded" else None
            if warning.backfill if warning else self.sequencer.is_backfill(alert.index):
                alert = alert.model_copy(update={"backfill": True})
            if warning.muted if warning else is_muted(alert, self._mutes):
                alert = alert.model_copy(update={"muted": True})
            if warning:
                self.changes.warnings[alert.id] = warning
            self.changes.alerts.append(alert)
            if alert.status == "forming":
                self.open[alert.model, alert.id] = alert
            else:
                self.open.pop((alert.model, alert.id), None)


def _cost_of(watchers: list[Watcher]) -> float:
    return sum(_TICK_CELLS + one.stored.cost for one in watchers)


def _identity(model: StoredModel, places: Places) -> tuple[object, ...]:
    return model.key, model.model.version, places
