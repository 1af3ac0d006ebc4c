"""The way to Redis: one node or a cluster, with a deadline on every use and no hidden retries."""

import asyncio
import hashlib
from collections.abc import AsyncIterator, Callable, Iterable, Sequence
from contextlib import asynccontextmanager, nullcontext, suppress
from importlib.resources import files
from typing import Any, cast

from redis.asyncio import ConnectionPool, Redis, RedisCluster, SSLConnection
from redis.asyncio.connection import parse_url
from redis.asyncio.retry import Retry
from redis.backoff import NoBackoff
from redis.exceptions import (
    AuthenticationError,
    NoScriptError,
    OutOfMemoryError,
    RedisClusterException,
    RedisError,
    ResponseError,
)

from foreshape.errors import InputError
from foreshape_service import metrics
from foreshape_service.errors import Unavailable
from foreshape_service.store.keys import PARTITIONS, Keys, PartitionKeys

FORMAT = 2  # it only adds to format 1, so a store of that is simply marked as this one
_USERS = 64  # at once; more wait their turn


class UnfitStore(Unavailable):
    """The store answers, but the promises would not hold on it."""


class Script:
    """Lua files of this package, run as one script. Without flags, a full store refuses it up front."""

    def __init__(self, *names: str, flags: str = "") -> None:
        sources = [files(__package__).joinpath(f"{name}.lua").read_text() for name in names]
        self._source = "\n".join([f"#!lua flags={flags}" if flags else "#!lua", *sources])
        self._digest = hashlib.sha1(self._source.encode(), usedforsecurity=False).hexdigest()

    async def __call__(self, redis: Redis, keys: Sequence[str], args: Sequence[Any] = ()) -> Any:
        try:
            return await redis.evalsha(self._digest, len(keys), *keys, *args)
        except NoScriptError:
            return await redis.eval(self._source, len(keys), *keys, *args)


class Store:
    """Connects on first use, so the service starts while Redis is down and recovers by itself."""

    def __init__(self, url: str, prefix: str, timeout_seconds: float) -> None:
        self.prefix = prefix
        self.keys = Keys(prefix)
        self.timeout_seconds = timeout_seconds
        self.failures = 0
        self._options = _options(url)
        self._redis: Redis | None = None
        self._connecting = asyncio.Lock()
        self._users = asyncio.Semaphore(_USERS)

    @property
    def is_cluster(self) -> bool:
        """Whether one script must keep to one partition. Until connected, assume so."""
        return not isinstance(self._redis, Redis)

    @asynccontextmanager
    async def guard(self, *, reserved: bool = False, extra_seconds: float = 0) -> AsyncIterator[Redis]:
        """The client, for a few commands. A failure or a missed deadline becomes a 503.

        A use is `reserved` if there are few of its kind at once. It then never queues behind readers.
        """
        failures = self.failures
        async with nullcontext() if reserved else self._users:
            if self.failures != failures:  # else a queue would drain at one timeout per turn
                raise Unavailable("the store has just failed; try again")
            try:
                async with asyncio.timeout(
                    self.timeout_seconds + extra_seconds
                ):  # the queue's time is not in it
                    yield self._redis or await self._connect()
            except (RedisError, RedisClusterException, OSError) as error:
                self.failures += 1
                metrics.STORE_ERRORS.inc()
                raise Unavailable(f"the store {_trouble(error)}; try again") from error

    async def each(
        self, ask: Callable[[Any, PartitionKeys], object], partitions: Iterable[int] = PARTITIONS
    ) -> list[Any]:
        """Ask one thing of each partition, in one round trip to each node."""
        async with self.guard() as redis:
            pipeline = redis.pipeline(transaction=False)
            for partition in partitions:
                ask(pipeline, self.keys.partitions[partition])
            return await pipeline.execute()

    async def close(self) -> None:
        if self._redis is not None:
            with suppress(RedisError, OSError):
                await self._redis.aclose()

    async def _connect(self) -> Redis:
        async with self._connecting:
            if self._redis is None:
                redis = Redis.from_pool(ConnectionPool(**self._options))
                try:
                    facts = await _facts(redis)
                    if facts.get("cluster_enabled"):
                        await redis.aclose()
                        redis = self._cluster()
                    await self._check(redis, facts)
                except BaseException:
                    await redis.aclose()
                    raise
                self._redis = redis
            return self._redis

    def _cluster(self) -> Redis:
        options = dict(self._options)
        encrypted = options.pop("connection_class", None) is SSLConnection
        # It answers every command that the service uses as one node does.
        return cast("Redis", RedisCluster(**options, ssl=encrypted, require_full_coverage=False))

    async def _check(self, redis: Redis, facts: dict[str, Any]) -> None:
        if int(str(facts.get("redis_version", 7)).partition(".")[0]) < 7:
            raise UnfitStore(f"the store is Redis {facts['redis_version']}; use Redis 7 or later, or Valkey")
        if facts.get("maxmemory") and str(facts.get("maxmemory_policy")).startswith("allkeys"):
            raise UnfitStore("the store may evict part of a stream; set its maxmemory-policy to noeviction")
        found = await redis.get(self.keys.format)
        if found in (None, b"1"):
            with suppress(OutOfMemoryError):  # a full store must still open, so that it can be emptied
                await redis.set(self.keys.format, FORMAT)
        elif found != b"%d" % FORMAT:
            raise UnfitStore("the store was written in a newer format; upgrade foreshape")


def _options(url: str) -> dict[str, Any]:
    try:
        options: dict[str, Any] = {
            **parse_url(url),
            "socket_timeout": None,  # with one, Python 3.11 can swallow a cancellation
            "retry": Retry(NoBackoff(), 0),  # a command that timed out may have run
            "max_connections": 4 * _USERS,
            "decode_responses": False,
            "protocol": 2,
        }
        ConnectionPool(**options).make_connection()  # type: ignore[no-untyped-call]
    except (TypeError, ValueError, RedisError):  # their messages may quote the password
        raise InputError("in the Redis URL, an option after the `?` is unknown or has a bad value") from None
    return options


async def _facts(redis: Redis) -> dict[str, Any]:
    try:
        return await redis.info()
    except ResponseError:  # some hosts do not let us ask
        return {}


def _trouble(error: Exception) -> str:
    match error:
        case OutOfMemoryError():
            return "is out of memory"
        case AuthenticationError():
            return "refused the service's password"
        case ResponseError():
            return f"refused a command ({str(error)[:200]})"
        case TimeoutError():
            return "did not answer in time"
    return "cannot be reached"
