"""Finding the primary or the cluster that a Redis URL stands for now."""

import asyncio
from collections.abc import Awaitable, Callable, Iterable
from typing import Any, TypeVar, cast
from urllib.parse import parse_qsl, unquote, urlencode, urlsplit

from redis.asyncio import ConnectionPool, Redis, RedisCluster, SSLConnection
from redis.asyncio.connection import parse_url
from redis.asyncio.retry import Retry
from redis.backoff import NoBackoff
from redis.exceptions import RedisError, ResponseError

from foreshape.errors import InputError
from foreshape_service.store.failures import ERRORS, UnfitStore

Address = tuple[str, int]
Answer = TypeVar("Answer")

_SENTINEL_PORT = 26379


class Locator:
    """Makes clients. Each looks its names up afresh, and shares no connection with an earlier one."""

    def __init__(self, url: str, timeout_seconds: float, max_connections: int) -> None:
        self._ask_seconds = timeout_seconds / 3  # a node that is cut off must leave time for the others
        self._nodes: list[Address] = []  # of a cluster, as last seen
        self._primary: Address | None = None  # as the sentinels last named it
        try:
            url, sentinels, self._name, login = _split(url)
            self._options: dict[str, Any] = {
                **parse_url(url),
                "socket_timeout": None,  # with one, Python 3.11 can swallow a cancellation
                "retry": Retry(NoBackoff(), 0),  # a command that timed out may have run
                "max_connections": max_connections,
                "decode_responses": False,
                "protocol": 2,
            }
            ConnectionPool(**self._options).make_connection()  # type: ignore[no-untyped-call]
        except (TypeError, ValueError, RedisError):  # their messages may quote the password
            raise InputError(
                "in the Redis URL, an option after the `?` is unknown or has a bad value"
            ) from None
        self._sentinels = {place: self._client(place, db=0, **login) for place in sentinels}
        self.is_encrypted = self._options.get("connection_class") is SSLConnection

    async def connect(self) -> tuple[Redis, dict[str, Any]]:
        """A client, and what its server says of itself."""
        place = await self._ask_sentinels() if self._sentinels else None
        if self._nodes:
            place = await self._healthy_node()
        async with self._client(place) as node:
            facts = await _facts(node)
        if not facts.get("cluster_enabled"):
            self._primary, self._nodes = place, []
            return self._client(place), facts
        options = self._options_at(place)
        options.pop("connection_class", None)
        cluster = RedisCluster(**options, ssl=self.is_encrypted, require_full_coverage=False)
        await cluster.initialize()
        self._nodes = [(node.host, int(node.port)) for node in cluster.get_nodes()]
        return cast("Redis", cluster), facts  # it answers every command that the service uses as a node does

    async def has_moved(self) -> bool:
        """Whether the sentinels name another primary. The old one may take writes for some seconds yet."""
        try:
            return bool(self._sentinels) and await self._ask_sentinels() != self._primary
        except ERRORS:
            return False

    async def close(self) -> None:
        await asyncio.gather(*(one.aclose() for one in self._sentinels.values()), return_exceptions=True)

    async def _ask_sentinels(self) -> Address:
        """A sentinel that is cut off still names the old primary, so the latest epoch decides."""

        async def ask(place: Address) -> tuple[int, bool, Address]:
            try:
                said: Any = await self._sentinels[place].sentinel_master(self._name)
            except ResponseError as error:
                if "No such master" in str(error):
                    raise UnfitStore("the sentinels know no primary by the name in the Redis URL") from None
                raise
            is_settled = "failover_in_progress" not in said["flags"]
            return int(said["config-epoch"]), is_settled, (said["ip"], int(said["port"]))

        return max(await self._answers(ask, self._sentinels))[2]

    async def _healthy_node(self) -> Address:
        """The URL's own node comes first: all others may have changed address, as it alone may be down."""

        async def ask(place: Address) -> tuple[bool, Address]:
            async with self._client(place) as node:
                state = await node.execute_command("CLUSTER", "INFO")  # type: ignore[no-untyped-call]
            return b"cluster_state:ok" in state, place

        given = self._options.get("host", "localhost"), self._options.get("port", 6379)
        answers = await self._answers(ask, dict.fromkeys([given, *self._nodes]))
        return max(answers, key=lambda answer: answer[0])[1]

    async def _answers(
        self, ask: Callable[[Address], Awaitable[Answer]], places: Iterable[Address]
    ) -> list[Answer]:
        """Those that come in time, in the order of the places. If none does, the first error."""
        asked = (asyncio.wait_for(ask(place), self._ask_seconds) for place in places)
        results = await asyncio.gather(*asked, return_exceptions=True)
        if answers := [result for result in results if not isinstance(result, BaseException)]:
            return answers
        raise cast("BaseException", results[0])

    def _client(self, place: Address | None, **changes: Any) -> Redis:
        return Redis.from_pool(ConnectionPool(**self._options_at(place) | changes))

    def _options_at(self, place: Address | None) -> dict[str, Any]:
        return self._options | ({"host": place[0], "port": place[1]} if place else {})


def _split(url: str) -> tuple[str, list[Address], str, dict[str, str | None]]:
    """Of `redis+sentinel://HOST,HOST/NAME/DB`: a plain URL, the sentinels, the name, and their login."""
    parts = urlsplit(url)
    scheme, has_sentinels, _ = parts.scheme.partition("+sentinel")
    if not has_sentinels:
        return url, [], "", {}
    user, at, hosts = parts.netloc.rpartition("@")
    places = [urlsplit(f"//{host}") for host in hosts.split(",")]
    sentinels = [(place.hostname or "", place.port or _SENTINEL_PORT) for place in places]
    name, _, database = parts.path.strip("/").partition("/")
    query = dict(parse_qsl(parts.query))
    login = {key: query.pop(f"sentinel_{key}", None) for key in ("username", "password")}
    return f"{scheme}://{user}{at}primary/{database}?{urlencode(query)}", sentinels, unquote(name), login


async def _facts(redis: Redis) -> dict[str, Any]:
    try:
        return await redis.info()
    except ResponseError:  # some hosts do not let us ask
        return {}
