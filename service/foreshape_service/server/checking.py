"""Trying the store, each source and each sink once, without a service."""

import asyncio
from collections.abc import Awaitable, Sequence
from typing import NamedTuple

from foreshape.errors import InputError
from foreshape_service.errors import ServiceError
from foreshape_service.outgoing import Failure
from foreshape_service.settings import Settings
from foreshape_service.settings.mqtt import Broker
from foreshape_service.settings.receivers import Receiver
from foreshape_service.sinks.kinds import sink_for
from foreshape_service.store.connection import Store
from foreshape_service.store.health import check_writable

_Said = tuple[str, Sequence[str]]


class Finding(NamedTuple):
    role: str  # store, source or sink
    kind: str
    name: str
    works: bool
    detail: str
    topics: Sequence[str] = ()


async def check(settings: Settings, listen_seconds: float) -> list[Finding]:
    """All are tried at once."""
    trials = (
        [("store", "redis", "redis", _try_store(settings.redis_url, settings))] if settings.redis_url else []
    )
    trials += [
        ("source", "mqtt", broker.label, _try_broker(broker, settings, listen_seconds))
        for broker in settings.subscribed
    ]
    trials += [("sink", own.kind, own.label, _try_sink(own, settings)) for own in settings.receivers]
    return await asyncio.gather(*(_finding(*trial) for trial in trials))


async def _finding(role: str, kind: str, name: str, trial: Awaitable[_Said]) -> Finding:
    try:
        return Finding(role, kind, name, True, *await trial)
    except (Failure, InputError, ServiceError) as fault:
        return Finding(role, kind, name, False, str(fault))


async def _try_store(url: str, settings: Settings) -> _Said:
    store = Store(url, settings.key_prefix, settings.redis_timeout_seconds, settings.partitions)
    try:
        await check_writable(store)
    finally:
        await store.close()
    return "it takes writes", ()


async def _try_broker(broker: Broker, settings: Settings, seconds: float) -> _Said:
    from foreshape_service.sources.mqtt.trial import listen

    return await listen(broker, settings.mqtt, seconds)


async def _try_sink(receiver: Receiver, settings: Settings) -> _Said:
    sink = sink_for(receiver, settings)
    try:
        return await sink.check(), ()
    finally:
        await sink.close()
