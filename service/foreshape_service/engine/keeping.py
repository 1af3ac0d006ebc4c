"""Keeping the occurrences of a commit, with their ticks before those leave the tail."""

from functools import partial

from foreshape_service.cooperative import run_by_size
from foreshape_service.engine.loading import Loader
from foreshape_service.engine.replica import Replica
from foreshape_service.store.evidence import Keeping

_MOST_PENDING = 128  # every commit with an alert writes them all
_ALERT_CELLS = 5000
_VALUE_CELLS = 5


async def kept_by(replica: Replica, loader: Loader) -> Keeping:
    """What the replica's next commit must write.

    Ticks that are at hand are copied at once. Others are read from the tail, as late as can be.
    """
    changes, keeping, committed = replica.changes, Keeping(replica.pending), replica.head.next
    if changes.alerts:
        models = {one.watch.version: one.stored.model for one in replica.watchers}
        adding = partial(keeping.add, changes.alerts, changes.warnings, replica.setup, models)
        await run_by_size(_ALERT_CELLS * len(changes.alerts), adding)
    if not keeping.pending:
        return keeping
    first, pieces = min(own.first for own in keeping.pending), replica.sequencer.positioned
    start, before = committed, replica.last_batch
    is_urgent = first < replica.next - replica.keep or len(keeping.pending) > _MOST_PENDING
    if before is not None and first >= committed - len(before):
        start, pieces = committed - len(before), [before, *pieces]
    elif not is_urgent:
        return keeping
    elif first < committed:
        stored = await loader.read(replica, first)
        start, pieces = stored.start, [stored.ticks, *pieces]
    channels = len(replica.setup.channels)
    cells = _ALERT_CELLS * len(keeping.pending) + _VALUE_CELLS * channels * (replica.next - first)
    await run_by_size(cells, partial(keeping.copy, pieces, start, channels))
    return keeping
