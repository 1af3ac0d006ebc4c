"""From a replica's changes to the commit that stores them. It does no I/O."""

import time
import zlib
from random import Random

from foreshape_service.engine.clocks import Moment
from foreshape_service.engine.replica import Changes, Replica
from foreshape_service.engine.ticks import copied, count_since
from foreshape_service.engine.watchers import next_cell, reached_ms
from foreshape_service.store import blocks
from foreshape_service.store.commits import Commit, TimedTerms, pack_blocks
from foreshape_service.store.evidence import Keeping, pack_pending
from foreshape_service.store.records import (
    NO_TIME,
    OPEN_ALERTS,
    Head,
    pack_checkpoint,
    pack_ticks,
    tick_bytes,
)

CHECKPOINT_TICKS = 512
_CHECKPOINT_BATCHES = 4  # large batches share a checkpoint while their stream stays in one worker's cache
# The last batch is held for its occurrences. Beside smaller or larger ones, a read of the tail costs little.
_LEAST_HELD_TICKS, _MOST_HELD_VALUES = 256, 8192
_MOST_KEPT_VALUES = 2_000_000  # in a tail that is sized by time, counting each time as one

_random = Random()  # our own, which nobody can seed


def seal(
    replica: Replica, alerts: list[bytes], keeping: Keeping | None, ring: bytes, compress: bool
) -> Commit | None:
    """The commit of all changes. The replica then takes it as made.

    Args:
        replica: One with no work left.
        alerts: The JSON of its alerts.
        keeping: What keeps their occurrences, if those are kept.
        ring: The stored ticks that go into a block with the new ones.
        compress: Whether the store takes blocks and compressed checkpoints.
    """
    changes, old, sequencer = replica.changes, replica.head, replica.sequencer
    now_ms, are_blocks = time.time_ns() // 10**6, compress and replica.fills_a_block
    positioned = sequencer.seal(now_ms)
    log = None if sequencer.waiting is None else sequencer.waiting.seal()
    retimed = sequencer.timing is not replica.stored_timing
    moved = log or retimed or changes.due_ms is not None
    if not (
        replica.exists and (positioned or moved or changes.alerts or changes.setup or changes.checkpoint)
    ):
        return None
    fields: list[str | bytes] = []
    if retimed:
        replica.stored_timing = sequencer.timing
        fields += ("timing", replica.stored_timing.model_dump_json(exclude_defaults=True))
    if changes.setup:
        fields += ("setup", replica.setup.model_dump_json())
    if changes.setup or changes.alerts:
        fields += ("open", OPEN_ALERTS.dump_json(list(replica.open.values())))
    if keeping and keeping.pending != replica.pending:
        replica.set_pending(keeping.pending)
        fields += ("pending", pack_pending(keeping.pending))
    checkpoint_at = old.checkpoint_at
    patience = 0 if changes.loaded else _CHECKPOINT_BATCHES * (replica.next - old.next)
    if changes.checkpoint or replica.next - checkpoint_at >= min(
        max(CHECKPOINT_TICKS, patience), replica.keep
    ):
        states = [one.recognizer.checkpoint() for one in replica.watchers]
        fields += ("checkpoint", pack_checkpoint(states, compress=compress))
        checkpoint_at = replica.next

    pieces = [changes.rewritten, *positioned] if changes.rewritten else positioned
    size, keep, timed = tick_bytes(replica.setup.channels), replica.keep, None
    if moved or replica.keep_nanos:
        timed = _timed_terms(replica, log, now_ms)
        keep = max(keep, min(count_since(pieces, timed.keep_since), timed.most_bytes // size))
    packed = b"".join([pack_ticks(ticks, keep) for ticks in pieces])
    is_open = bool(replica.open) or any(watcher.recognizer.has_open for watcher in replica.watchers)
    checksum = zlib.crc32(packed, old.checksum)
    ticks = packed[-keep * size :]
    if are_blocks:
        if ring and replica.next - old.next <= keep:  # else some of the new ones are left out
            ticks = ring + ticks
        ticks, replica.ring_first = pack_blocks(blocks.split(ticks, size, replica.next)), replica.next
    replica.head = Head(
        _random.randbytes(8),
        is_open,
        size,
        replica.next,
        checkpoint_at,
        sequencer.last_time,
        sequencer.ignored,
        checksum,
    )
    replica.changes = Changes()
    if positioned:
        last = positioned[-1]
        is_held = (
            replica.watchers and len(last) >= _LEAST_HELD_TICKS and last.values.size <= _MOST_HELD_VALUES
        )
        replica.last_batch = copied(last) if is_held else None
    return Commit(
        stream=replica.name,
        expected=old.revision,
        generation=replica.generation,
        head=replica.head.pack(),
        ticks=ticks,
        are_blocks=are_blocks,
        replace_ticks=changes.rewritten is not None,
        keep_bytes=keep * size,
        fields=fields,
        alerts=alerts,
        timed=timed,
        kept=keeping.pack() if keeping else [],
    )


def _timed_terms(replica: Replica, log: tuple[bytes, bool] | None, now_ms: int) -> TimedTerms:
    last, size, due = replica.sequencer.last_time, tick_bytes(replica.setup.channels), replica.changes.due_ms
    if due is None:
        due = replica.sequencer.release_due(Moment(now_ms))
    if due is None and replica.holding and last != NO_TIME:
        due = reached_ms(next_cell(replica.holding, last), replica.holding, replica.sequencer, Moment(now_ms))
    since = replica.sequencer.time_before(replica.keep_nanos)
    return TimedTerms(log, due or 0, since, max(replica.keep, _MOST_KEPT_VALUES * 8 // size) * size)
