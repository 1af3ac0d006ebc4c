"""Alerts on a broker's topic, and Home Assistant's sensors."""

import asyncio
import time
from collections.abc import Sequence
from contextlib import AsyncExitStack
from typing import Any

from pydantic_core import to_json

from foreshape.alerts import Alert
from foreshape_service.broker import Connection, Outgoing, connected, tls_context
from foreshape_service.engine.service import Service
from foreshape_service.outgoing import Failure
from foreshape_service.settings.mqtt import Topic
from foreshape_service.sinks.home_assistant import MAX_SENSORS, Sensor, Sensors
from foreshape_service.sinks.present import streams_for, wants
from foreshape_service.sinks.sink import Notice, Sink
from foreshape_service.sinks.wording import link_to, sentence
from foreshape_service.store.leases import Lease

_REFRESH_SECONDS = 3.0
_IDLE_PER_BUSY = 50  # so a look at very many streams comes that much more rarely
_FACTS = {"id", "start_time", "end_time", "progress", "degree", "probability"}


class MqttSink(Sink):
    """It connects when it must. All holders share a client id, so the broker lets only the latest stay."""

    group, window = 100, 1000

    def __init__(self, receiver: Topic, link: str) -> None:
        tls_context(receiver.broker)  # so that a bad file stops the start
        self._receiver, self._link = receiver, link
        self._client_id: asyncio.Future[str] = asyncio.get_running_loop().create_future()
        self._turn, self._stack = asyncio.Lock(), AsyncExitStack()
        self._connection: Connection | None = None
        self._sensors: Sensors | None = None

    async def send(self, notices: Sequence[Notice], service: Service) -> None:
        await asyncio.shield(self._client_id)
        async with self._turn:
            connection, messages = await self._connect(), []
            for alert, _ in notices:
                messages.append(
                    Outgoing(self._receiver.topic, to_json(alert.model_dump() | self._words(alert)))
                )
                messages += self._sensors.after(alert, self._facts(alert)) if self._sensors else ()
            await self._publish(connection, messages)

    async def refresh(self, service: Service, lease: Lease) -> float:
        if not self._client_id.done():
            given = self._receiver.broker.client_id
            self._client_id.set_result(f"{given}-alerts" if given else await lease.client_id())
        began = time.monotonic()
        seen = await self._look(service) if self._receiver.home_assistant else {}
        seconds = max(_REFRESH_SECONDS, _IDLE_PER_BUSY * (time.monotonic() - began))
        earlier = set(await lease.recall("sensors"))
        async with self._turn:
            connection = await self._connect()
            if sensors := self._sensors:
                await self._publish(connection, list(sensors.as_seen(seen, began, earlier)))
        if sensors and sensors.ids != earlier:
            await lease.remember("sensors", sensors.ids)
        return min(seconds, 60)

    async def check(self) -> str:
        topic = f"{self._receiver.topic}/check"
        async with connected(self._receiver.broker) as connection:
            await connection.publish([Outgoing(topic, b"foreshape can publish here")])
        return f"it took a message on {topic}"

    async def rest(self) -> None:
        self._connection = None
        await self._stack.aclose()

    async def _connect(self) -> Connection:
        if self._connection is None or self._connection.lost.done():
            await self.rest()
            topic, prefix = self._receiver.topic, self._receiver.home_assistant
            will = Outgoing(f"{topic}/status", b"offline", retain=True) if prefix else None
            connecting = connected(self._receiver.broker, self._client_id.result(), will=will)
            connection = await self._stack.enter_async_context(connecting)
            await self._publish(connection, [will._replace(payload=b"online")] if will else [])
            # A broker that came back may have lost what it retained.
            self._connection, self._sensors = (
                connection,
                Sensors(topic, prefix, self._link) if prefix else None,
            )
        return self._connection

    async def _publish(self, connection: Connection, messages: list[Outgoing]) -> None:
        try:
            await connection.publish(messages)
        except Failure:
            await self.rest()
            raise

    async def _look(self, service: Service) -> dict[Sensor, dict[str, Any] | None]:
        models = (await service.models.current()).models
        seen: dict[Sensor, dict[str, Any] | None] = {}
        async for info in streams_for(self._receiver, service, only_open=False):
            for name in filter(models.__contains__, info.models):
                patterns = (own.name for own in models[name].model.patterns)
                seen |= {
                    Sensor(info.stream, name, own): None
                    for own in patterns
                    if wants(self._receiver, name, own)
                }
            seen |= {Sensor(own.stream, own.model, own.pattern): self._facts(own) for own in info.open}
            if len(seen) >= MAX_SENSORS:
                break
        return seen

    def _words(self, alert: Alert) -> dict[str, str]:
        return {"text": sentence(alert), "url": link_to(alert, self._link)}

    def _facts(self, alert: Alert) -> dict[str, Any]:
        return alert.model_dump(include=_FACTS) | self._words(alert)
