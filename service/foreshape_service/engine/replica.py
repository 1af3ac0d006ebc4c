"""A worker's copy of one stream. It does no I/O.

A replica owns nothing. It takes batches, feeds its recognizers and says what to commit. If that
commit is refused, the replica is ahead of the store and must be thrown away.
"""

import logging
import secrets
import zlib
from collections import deque
from dataclasses import dataclass, field
from random import Random
from typing import Self

import numpy as np

from foreshape.alerts import Alert
from foreshape.errors import InputError
from foreshape.recognition import Recognizer, in_order
from foreshape.recording import Recording
from foreshape_service.engine.ticks import arrange, joined, part, runs
from foreshape_service.errors import Conflict
from foreshape_service.store.commits import Commit
from foreshape_service.store.models import Snapshot, StoredModel
from foreshape_service.store.records import (
    NO_TIME,
    OPEN_ALERTS,
    Head,
    Setup,
    Watch,
    pack_checkpoint,
    pack_ticks,
    tick_bytes,
    unpack_checkpoint,
)
from foreshape_service.store.streams import Stored
from foreshape_service.wire import Receipt

CHECKPOINT_TICKS = 512
_CHECKPOINT_BATCHES = 4  # large batches share a checkpoint while their stream stays in one worker's cache
_TICK_CELLS = 500  # what a tick costs a recognizer beside its cells
_STEP_CELLS = 20_000_000  # about 10 ms
_OVERHEAD_BYTES = 4096  # of a replica, and again of each recognizer

_random = Random()  # our own, which nobody can seed
logger = logging.getLogger(__name__)


@dataclass(slots=True, eq=False)
class Watcher:
    """A model at work on a stream."""

    watch: Watch
    stored: StoredModel
    recognizer: Recognizer


@dataclass(slots=True)
class _Work:
    """Ticks for some recognizers. Those of the past are `quiet`: their alerts are already in the log."""

    ticks: Recording
    watchers: list[Watcher]
    quiet: bool = False
    warming: bool = False


@dataclass(slots=True)
class _Changes:
    """What the next commit must hold."""

    ticks: list[Recording] = field(default_factory=list)
    alerts: list[Alert] = field(default_factory=list)
    rewritten: Recording | None = None  # the kept ticks, with new channels
    setup: bool = False
    checkpoint: bool = False
    loaded: bool = False  # whether it began with a read of the store


class Replica:
    """One stream, as of `head` plus its uncommitted changes."""

    def __init__(self, name: str, setup: Setup, tail_ticks: int) -> None:
        self.name = name
        self.setup = setup
        self.head = Head()
        self.generation = -1  # of the models that it was last set against
        self.watchers: list[Watcher] = []
        self.open: dict[tuple[str, str], Alert] = {}
        self.next, self._last_time, self._ignored = 0, NO_TIME, 0
        self.nbytes, self._cost = _OVERHEAD_BYTES, 0.0
        self._tail_ticks = self.keep = tail_ticks
        self._work: deque[_Work] = deque()
        self._changes = _Changes()

    @classmethod
    def new(cls, name: str, channels: tuple[str, ...], tail_ticks: int) -> Self:
        replica = cls(name, Setup(incarnation=secrets.token_hex(8), channels=channels), tail_ticks)
        replica._changes.setup = replica._changes.loaded = True
        return replica

    @classmethod
    def restored(cls, stored: Stored, models: Snapshot, tail_ticks: int) -> Self:
        """From a checkpoint and the ticks after it. A model that is gone gets no watcher."""
        replica = cls(stored.name, stored.setup, tail_ticks)
        states = unpack_checkpoint(stored.checkpoint)
        for place, watch in enumerate(stored.setup.watches):
            model = models.models.get(watch.name)
            if model and model.model.version == watch.version:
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
        replica._adopt(stored)
        return replica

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
        wanted = {_identity(*pair) for pair in models.watching(self.name, channels)}
        return self.next > 0 and (channels != self.setup.channels or not wanted <= running)

    def switch(self, models: Snapshot, channels: tuple[str, ...], tail: Recording | None) -> None:
        """Run these models from here on. A new one warms up from the tail, and one that leaves fades."""
        if tail is not None and channels != self.setup.channels:
            tail = self._changes.rewritten = arrange(tail, channels, loose=True)
        running = {_identity(one.stored, one.watch.places): one for one in self.watchers}
        self.watchers = []
        for model, places in models.watching(self.name, channels):
            if watcher := running.get(_identity(model, places)):
                watcher.stored = model
            else:
                watch = Watch(name=model.name, version=model.model.version, places=places, since=self.next)
                watcher = self._warming(watch, model, tail)
            self.watchers.append(watcher)
        staying = {one.watch.name for one in self.watchers if one in running.values()}
        left = [alert for alert in self.open.values() if alert.model not in staying]
        self._raise([self.head.fade(alert, "model changed") for alert in left])

        watches = tuple(watcher.watch for watcher in self.watchers)
        if (watches, channels) != (self.setup.watches, self.setup.channels) or self._changes.rewritten:
            self._revise(channels=channels, watches=watches, generation=models.generation)
        self._work = deque(work for work in self._work if self.watchers)
        self.generation = models.generation
        self.keep = max([self._tail_ticks, *(watcher.stored.model.span for watcher in self.watchers)])
        self.nbytes = _OVERHEAD_BYTES + sum(_OVERHEAD_BYTES + one.recognizer.nbytes for one in self.watchers)
        self._cost = sum(_TICK_CELLS + watcher.stored.cost for watcher in self.watchers)

    def admit(self, ticks: Recording, offset: int | None, *, loose: bool) -> Receipt:
        """Give a batch's ticks their positions, or refuse it and change nothing."""
        count = len(ticks.values)
        if ticks.channels != self.setup.channels:
            ticks = arrange(ticks, self.setup.channels, loose=loose)
        if offset is not None and offset != self.next:
            if offset > self.next:
                detail = f"offset {offset} leaves a hole; send from the stream's next tick, {self.next}"
                raise Conflict(detail, next=self.next)
            ticks = part(ticks, slice(self.next - offset, None))
        late = 0
        if ticks.times is not None and len(ticks.times):
            timely = in_order(ticks.times, self._last_time)
            late = len(timely) - int(np.count_nonzero(timely))
            self._last_time = max(self._last_time, int(ticks.times.max() if late else ticks.times[-1]))
            if offset is not None:
                self._ignored += late
            elif late:
                ticks = part(ticks, timely)
        if accepted := len(ticks.values):
            self._changes.ticks.append(ticks)
            self.next += accepted
        return Receipt(accepted=accepted, skipped=count - accepted, ignored=late, next=self.next, alerts=[])

    def queue_admitted(self) -> None:
        """Make work of the admitted ticks, in as few pieces as can be."""
        self._changes.ticks = joined(self._changes.ticks)
        if self.watchers:
            for ticks in self._changes.ticks:
                self._work.append(_Work(ticks, self.watchers))

    @property
    def has_work(self) -> bool:
        return bool(self._work)

    @property
    def cells_to_do(self) -> float:
        """Roughly how much work is waiting."""
        return sum(len(work.ticks.values) for work in self._work) * self._cost

    @property
    def alerts(self) -> list[Alert]:
        """Those that the next commit will hold."""
        return self._changes.alerts

    def step(self) -> None:
        """Do a bounded part of the waiting work. It may run in a thread."""
        work = self._work.popleft()
        ticks, most = work.ticks, 1 + int(_STEP_CELLS / self._cost)
        if len(ticks.values) > most:
            ticks, work.ticks = part(ticks, slice(most)), part(ticks, slice(most, None))
            self._work.appendleft(work)
        alerts = []
        for watcher in work.watchers:
            places = watcher.watch.places
            values = ticks.values if len(ticks.channels) == 1 else ticks.values[:, places]
            if work.warming:
                watcher.recognizer.warm_up(values, ticks.times)
            else:
                alerts += watcher.recognizer.feed(values, ticks.times)
        if alerts and not work.quiet:
            self._raise(sorted(alerts, key=lambda alert: alert.index))

    def fall_silent(self) -> None:
        """End what is open."""
        for watcher in self.watchers:
            self._raise(watcher.recognizer.close("silence"))
        self._revise(silences=self.setup.silences + 1)

    def ask_checkpoint(self) -> None:
        self._changes.checkpoint = True

    def seal(self, alerts: list[bytes]) -> Commit | None:
        """The commit of all changes, given their alerts as JSON. The replica then takes it as made."""
        changes, old = self._changes, self.head
        if self.next == 0 or not (changes.ticks or changes.alerts or changes.setup or changes.checkpoint):
            return None
        fields: list[str | bytes] = []
        if changes.setup:
            fields += ("setup", self.setup.model_dump_json())
        if changes.setup or changes.alerts:
            fields += ("open", OPEN_ALERTS.dump_json(list(self.open.values())))
        checkpoint_at = old.checkpoint_at
        patience = 0 if changes.loaded else _CHECKPOINT_BATCHES * (self.next - old.next)
        if changes.checkpoint or self.next - checkpoint_at >= min(max(CHECKPOINT_TICKS, patience), self.keep):
            fields += ("checkpoint", pack_checkpoint([one.recognizer.checkpoint() for one in self.watchers]))
            checkpoint_at = self.next

        pieces = [changes.rewritten, *changes.ticks] if changes.rewritten else changes.ticks
        packed = b"".join([pack_ticks(ticks, self.keep) for ticks in pieces])
        size = tick_bytes(self.setup.channels)
        is_open = bool(self.open) or any(watcher.recognizer.has_open for watcher in self.watchers)
        checksum = zlib.crc32(packed, old.checksum)
        self.head = Head(
            _random.randbytes(8),
            is_open,
            size,
            self.next,
            checkpoint_at,
            self._last_time,
            self._ignored,
            checksum,
        )
        self._changes = _Changes()
        return Commit(
            stream=self.name,
            expected=old.revision,
            generation=self.generation,
            head=self.head.pack(),
            ticks=packed[-self.keep * size :],
            replace_ticks=changes.rewritten is not None,
            keep_bytes=self.keep * size,
            fields=fields,
            alerts=alerts,
        )

    def _adopt(self, stored: Stored) -> None:
        self.head = head = stored.head
        self._changes.loaded = True
        self.next, self._last_time, self._ignored = head.next, head.last_time, head.ignored
        self.open = {(alert.model, alert.id): alert for alert in stored.open}
        if self.watchers:
            self._work += (_Work(ticks, self.watchers, quiet=True) for ticks in runs(stored.ticks))

    def _watcher(self, watch: Watch, model: StoredModel, position: int) -> Watcher:
        recognizer = Recognizer(
            model.model,
            stream=self.name,
            name=watch.name,
            incarnation=self.setup.incarnation,
            position=position,
        )
        return Watcher(watch, model, recognizer)

    def _warming(self, watch: Watch, model: StoredModel, tail: Recording | None) -> Watcher:
        if tail is None:
            return self._watcher(watch, model, self.next)
        # More may be kept for other models, which must not bear on this one.
        tail = part(tail, slice(-max(self._tail_ticks, model.model.span), None))
        watcher = self._watcher(watch, model, self.next - len(tail))
        self._work += (_Work(ticks, [watcher], warming=True) for ticks in runs(tail))
        self._changes.checkpoint = True
        return watcher

    def _revise(self, **changes: object) -> None:
        self.setup = self.setup.model_copy(update=changes)
        self._changes.setup = True
        self._changes.checkpoint |= self.next > 0

    def _raise(self, alerts: list[Alert]) -> None:
        self._changes.alerts += alerts
        for alert in alerts:
            if alert.status == "forming":
                self.open[alert.model, alert.id] = alert
            else:
                self.open.pop((alert.model, alert.id), None)


def _identity(model: StoredModel, places: tuple[int, ...]) -> tuple[object, ...]:
    return model.name, model.model.version, places
