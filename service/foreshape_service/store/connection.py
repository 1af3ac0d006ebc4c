"""The way to Redis, with a deadline on every use and no hidden retries."""

import asyncio
import hashlib
import logging
import math
import time
from collections.abc import AsyncIterator, Callable, Coroutine, Iterable, Sequence
from contextlib import asynccontextmanager, nullcontext, suppress
from importlib.resources import files
from typing import Any

from redis.asyncio import Redis
from redis.exceptions import NoScriptError, ResponseError

from foreshape_service import metrics
from foreshape_service.store.failures import ERRORS, StoreFailure, UnfitStore, failure_of
from foreshape_service.store.keys import FIRST_PARTITIONS, Keys, PartitionKeys
from foreshape_service.store.locating import Locator

FORMAT = 2  # it only adds to format 1, so a store of that is simply marked as this one
UPGRADE_SECONDS = 86_400  # for so long after that nothing is compressed, so that old workers can go on
LONGEST_BLOCK_SECONDS = 2  # for which a command may wait in the store
_USERS = 64  # at once; more wait their turn
_RECONNECT_SECONDS = 0.5  # between attempts
_REPEAT_SECONDS = 60  # after which the same failure is logged again

logger = logging.getLogger(__name__)


class Script:
    """Lua files of this package, run as one script. Without flags, a full store refuses it up front."""

    def __init__(self, *names: str, flags: str = "") -> None:
        sources = [files(__package__).joinpath(f"{name}.lua").read_text() for name in names]
        self._source = "\n".join([f"#!lua flags={flags}" if flags else "#!lua", *sources, ""])
        self._digest = hashlib.sha1(self._source.encode(), usedforsecurity=False).hexdigest()

    async def __call__(self, redis: Redis, keys: Sequence[str], args: Sequence[Any] = ()) -> Any:
        with suppress(NoScriptError):
            return await redis.evalsha(self._digest, len(keys), *keys, *args)
        return await redis.eval(self._source, len(keys), *keys, *args)


# Redis acknowledges the write that finds its disk full, and refuses only those after it. So a write
# counts once this script, which does nothing, is let through on the same node.
CONFIRM = Script(flags="allow-oom")


class Store:
    """Connects on first use, so the service starts while Redis is down and recovers by itself.

    After a failover the old primary keeps its connections, and may answer on them. So a failure that
    a move would explain brings a new client, and the old one serves until that is there.
    """

    def __init__(
        self, url: str, prefix: str, timeout_seconds: float, partitions: int = FIRST_PARTITIONS
    ) -> None:
        self.keys = Keys(prefix, partitions)
        self.timeout_seconds = timeout_seconds
        self.failures = 0
        self.had_full_disk = False
        self._outages = 0
        self._logged: dict[str, float] = {}  # when each cause last was
        self._locator = Locator(url, timeout_seconds, 4 * _USERS + 3 * partitions)
        self._redis: Redis | None = None
        self._compress_from = math.inf
        self._connecting = asyncio.Lock()
        self._reconnecting: asyncio.Task[None] | None = None
        self._tasks: set[asyncio.Task[None]] = set()
        self._users = asyncio.Semaphore(_USERS)

    @property
    def is_cluster(self) -> bool:
        """Whether one script must keep to one partition. Until connected, assume so."""
        return not isinstance(self._redis, Redis)

    def lane_of(self, stream: str) -> int:
        """Streams of one lane can share a script."""
        return self.keys.partition_of(stream) if self.is_cluster else -1

    @property
    def compresses(self) -> bool:
        """Whether tails and checkpoints may be written compressed. Format 1 knows nothing of that."""
        return time.time() >= self._compress_from

    @asynccontextmanager
    async def guard(self, *, reserved: bool = False, extra_seconds: float = 0) -> AsyncIterator[Redis]:
        """The client, for a few commands. A failure or a missed deadline becomes a 503.

        A use is `reserved` if there are few of its kind at once. It then never queues behind readers.
        """
        used = None
        async with nullcontext() if reserved else self.queue_for(self._users):
            try:
                async with asyncio.timeout(self.timeout_seconds + extra_seconds):  # less the queue's time
                    used = self._redis or await self._connect()
                    yield used
            except ERRORS as error:
                failure = failure_of(error)
                if used is None and self._locator.is_encrypted and isinstance(error, TimeoutError):
                    failure = StoreFailure("unreachable", "the store cannot be reached, or speaks no TLS")
                self.failures += 1
                self._outages += failure.cause == "unreachable"
                self.had_full_disk |= failure.cause == "disk"
                metrics.STORE_ERRORS.inc()
                self.report(failure)
                if failure.may_have_moved and used is not None and used is self._redis:
                    self._reconnect_soon()
                raise failure from None

    @asynccontextmanager
    async def queue_for(self, places: asyncio.Semaphore) -> AsyncIterator[None]:
        """Take a place. An outage refuses all who wait: else they would leave at one timeout per turn."""
        outages = self._outages
        async with places:
            if self._outages != outages:
                raise StoreFailure("unreachable", "the store cannot be reached just now; try again")
            yield

    async def each(
        self, ask: Callable[[Any, PartitionKeys], object], partitions: Iterable[int] | None = None
    ) -> list[Any]:
        """Ask one thing of each partition, in one round trip to each node."""
        async with self.guard() as redis:
            pipeline = redis.pipeline(transaction=False)
            for partition in self.keys.partitions_of() if partitions is None else partitions:
                ask(pipeline, self.keys.partitions[partition])
            return await pipeline.execute()

    async def follow_sentinels(self) -> None:
        """Move to the primary that they name, if there are any."""
        if self._redis is not None and await self._locator.has_moved():
            self._reconnect_soon()

    async def mark_format(self) -> None:
        """Make up for a start on a store that took no writes, and for one that has been emptied since."""
        async with self.guard() as redis:
            await self._check_format(redis)

    def report(self, failure: StoreFailure) -> None:
        """Log a failure, unless one of its kind was just logged."""
        now = time.monotonic()
        if failure.cause not in self._logged or now > self._logged[failure.cause] + _REPEAT_SECONDS:
            self._logged[failure.cause] = now
            logger.warning("Callers get 503: %s", failure.detail)

    def report_recovery(self) -> None:
        if self._logged:
            self._logged.clear()
            logger.warning("The store is back")

    async def close(self) -> None:
        for task in self._tasks:
            task.cancel()
        await asyncio.gather(*self._tasks, return_exceptions=True)
        await self._locator.close()
        if self._redis is not None:
            await _retire(self._redis, 0)

    async def _connect(self) -> Redis:
        async with self._connecting:
            self._redis = self._redis or await self._checked_client()
            return self._redis

    def _reconnect_soon(self) -> None:
        if self._reconnecting is None or self._reconnecting.done():
            self._reconnecting = self._spawn(self._reconnect())

    async def _reconnect(self) -> None:
        try:
            async with asyncio.timeout(2 * self.timeout_seconds):
                new = await self._checked_client()
        except ERRORS as error:  # the old client's next failure tries again
            self.report(failure_of(error))
        else:
            old, self._redis = self._redis, new
            assert old is not None
            self._spawn(_retire(old, self.timeout_seconds + LONGEST_BLOCK_SECONDS))
        await asyncio.sleep(_RECONNECT_SECONDS)

    def _spawn(self, work: Coroutine[Any, Any, None]) -> asyncio.Task[None]:
        task = asyncio.create_task(work)
        self._tasks.add(task)
        task.add_done_callback(self._tasks.discard)
        return task

    async def _checked_client(self) -> Redis:
        redis, facts = await self._locator.connect()
        try:
            _check_server(facts)
            if self._redis is None:  # later, the node that has the mark may be the one that is down
                await self._check_format(redis)
                if facts.get("aof_enabled") == 0:
                    logger.warning("The store has no append-only file, so its restart loses committed ticks")
        except BaseException:
            await _retire(redis, 0)
            raise
        return redis

    async def _check_format(self, redis: Redis) -> None:
        """The format is read first and written last, so whoever finds it also finds the rest."""
        keys, own = self.keys, len(self.keys.partitions)
        found = await redis.get(keys.format)
        if found not in (None, b"1", b"%d" % FORMAT):
            raise UnfitStore("the store was written in a newer format; upgrade foreshape")
        # A store that takes no writes must still open, to be read or emptied.
        if found is None:
            with suppress(ResponseError):
                await redis.set(keys.partition_count, own, nx=True)
        partitions = int(await redis.get(keys.partition_count) or (FIRST_PARTITIONS if found else own))
        if partitions != own:
            raise UnfitStore(
                f"the store has {partitions} partitions and keeps them, so it cannot have {own}; "
                f"set FORESHAPE_PARTITIONS={partitions}, or begin a new store"
            )
        compress_from = int(time.time()) + UPGRADE_SECONDS if found == b"1" else 0
        with suppress(ResponseError):
            if compress_from:
                await redis.set(keys.compress_from, compress_from, nx=True)
            if found in (None, b"1"):
                await redis.set(keys.format, FORMAT)
        self._compress_from = int(await redis.get(keys.compress_from) or compress_from)


def _check_server(facts: dict[str, Any]) -> None:
    if facts.get("redis_mode", facts.get("server_mode")) == "sentinel":
        raise UnfitStore("the Redis URL names a sentinel; write it as redis+sentinel://HOST:PORT/NAME")
    if int(str(facts.get("redis_version", 7)).partition(".")[0]) < 7:
        raise UnfitStore(f"the store is Redis {facts['redis_version']}; use Redis 7 or later, or Valkey")
    if facts.get("maxmemory") and str(facts.get("maxmemory_policy")).startswith("allkeys"):
        raise UnfitStore("the store may evict part of a stream; set its maxmemory-policy to noeviction")


async def _retire(redis: Redis, seconds: float) -> None:
    """Close a client once the commands that it has under way are past their deadline."""
    try:
        await asyncio.sleep(seconds)
    finally:
        with suppress(*ERRORS):
            async with asyncio.timeout(1):
                await redis.aclose()
