"""Where things are kept. A partition is a hash tag, so one script can reach all of its keys."""

import zlib
from binascii import crc_hqx
from collections.abc import Sequence
from itertools import count
from typing import NamedTuple

from foreshape_service.naming import is_glob

FIRST_PARTITIONS = 16  # of a store that does not record their number
_FIRST_TAGS = (18, 3, 65, 157, 19, 2, 64, 141, 111, 23, 70, 49, 107, 0, 66, 48)
_SLOTS = 16_384  # of a cluster


class PartitionKeys(NamedTuple):
    """The scripts take them in this order."""

    generation: str  # the oldest generation of models that may still commit
    log: str  # its alerts
    names: str  # its streams, in the order of their names
    seen: str  # its streams, by the time of their last batch
    open: str  # as `seen`, for those with an open occurrence
    due: str  # its streams that the clock must move on, by when
    backlog: str  # the bytes of its waiting ticks


class OccurrenceKeys(NamedTuple):
    """Those of a partition's occurrences. The scripts take them in this order."""

    occurrences: str  # the fields of each
    times: str  # all, by their ticks' time
    unjudged: str  # those without a verdict, by when they came
    judged: str  # as `times`, for those with one
    bytes: str  # of those without
    counts: str  # of alerts, by day, status and model


class Keys:
    """The keys under one prefix."""

    def __init__(self, prefix: str, partitions: int = FIRST_PARTITIONS) -> None:
        self._stems = [f"{prefix}{{{tag}}}:" for tag in _tags(partitions)]
        self.partitions = [
            PartitionKeys(*(stem + part for part in PartitionKeys._fields)) for stem in self._stems
        ]
        self.occurrences = [
            OccurrenceKeys(*(stem + part for part in OccurrenceKeys._fields)) for stem in self._stems
        ]
        self._prefix = prefix
        self._webhooks = f"{prefix}{{webhooks}}:"
        self.format = f"{prefix}format"
        self.partition_count = f"{prefix}partitions"
        self.compress_from = f"{prefix}compress-from"  # a time, in a store that had format 1
        self.registry = [f"{prefix}{{models}}:{part}" for part in ("generation", "index", "files")]
        self.policies = f"{prefix}{{models}}:policies"
        self.mutes = f"{prefix}{{models}}:mutes"
        self.jobs = [f"{prefix}{{jobs}}:{part}" for part in ("records", "latest", "order")]
        self.drafts = f"{prefix}{{drafts}}:"  # begins the keys of Teach's unfinished work
        self.retired = f"{prefix}{{models}}:retired"

    def partition_of(self, stream: str) -> int:
        """The partition that holds a stream and its alerts."""
        return zlib.crc32(stream.encode()) % len(self._stems)

    def partitions_of(self, streams: Sequence[str] = ()) -> Sequence[int]:
        """Those that can hold the streams of these names or globs. For none, all."""
        if not streams or any(map(is_glob, streams)):
            return range(len(self._stems))
        return sorted(set(map(self.partition_of, streams)))

    def stream(self, name: str) -> tuple[str, str, str]:
        """The keys of a stream's state, of its newest ticks, and of the blocks of its older ones."""
        stem = self._stems[self.partition_of(name)]
        return f"{stem}state:{name}", f"{stem}ticks:{name}", f"{stem}blocks:{name}"

    def history(self, model: str) -> tuple[str, str]:
        """The keys of a model's versions and of their files."""
        return f"{self._prefix}{{models}}:versions:{model}", f"{self._prefix}{{models}}:history:{model}"

    def lease(self, receiver: str) -> str:
        """The key of a receiver's lease and cursor."""
        return f"{self._webhooks}{receiver}"

    def undelivered(self, receiver: str) -> list[str]:
        """The keys of the messages that it refused, of their order, and of those to be sent again."""
        return [f"{self._webhooks}{receiver}/{part}" for part in ("undelivered", "order", "due")]

    def waiting(self, name: str) -> str:
        """The key of the log of a stream's waiting ticks."""
        return f"{self._stems[self.partition_of(name)]}waiting:{name}"


def _tags(partitions: int) -> Sequence[int]:
    """Part of the stored format. Each has its slot in the middle half of its even share of a cluster's."""
    if partitions == FIRST_PARTITIONS:
        return _FIRST_TAGS
    tags, numbers = dict[int, int](), count()
    while len(tags) < partitions:
        tag = next(numbers)
        partition, quarter = divmod(crc_hqx(b"%d" % tag, 0) % _SLOTS * 4 * partitions // _SLOTS, 4)
        if quarter in (1, 2):
            tags.setdefault(partition, tag)
    return [tags[partition] for partition in range(partitions)]
