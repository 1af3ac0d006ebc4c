"""Listening to a broker for a moment, to show what its messages would become. Nothing is kept."""

import asyncio
from collections.abc import Sequence

from foreshape.errors import InputError
from foreshape.formatting import counted
from foreshape.names import listed, shown
from foreshape_service.broker import Connection, connected
from foreshape_service.outgoing import Failure
from foreshape_service.packets import Message
from foreshape_service.settings.mqtt import Broker
from foreshape_service.sources.mqtt.payloads import read
from foreshape_service.sources.mqtt.topics import Topics

_SHOWN_TOPICS = 20


async def listen(broker: Broker, brokers: Sequence[Broker], seconds: float) -> tuple[str, list[str]]:
    """What happened, and a line for each topic. It has its own session, so a service loses nothing."""
    topics, lines, count = Topics(broker, brokers), dict[str, str](), 0

    def take(connection: Connection, messages: list[Message]) -> None:
        nonlocal count
        count += len(messages)
        for message in messages:
            has_room = message.topic in lines or len(lines) < _SHOWN_TOPICS
            if has_room and message.payload and (outcome := _outcome(topics, message)):
                lines[message.topic] = f"{shown(message.topic)}: {outcome}"
        connection.acknowledge(messages)

    async with connected(broker, take=take) as connection:
        if refused := await connection.subscribe(topics.filters):
            raise Failure(f"the broker refuses the subscription to {listed(refused)}")
        if (await asyncio.wait([connection.lost], timeout=seconds))[0]:
            raise connection.lost.result()
    heard = (
        f"subscribed with MQTT {connection.version}, and heard {counted(count, 'message')} in {seconds:g} s"
    )
    hint = "" if count else "; if some were due, check the topics and the broker's ACL"
    return heard + hint, sorted(lines.values())


def _outcome(topics: Topics, message: Message) -> str:
    outcomes = []
    try:
        for target in topics.targets(message.topic):
            try:
                values, _ = read(message.payload, target)
                outcomes.append(f"stream {shown(target.stream)} with {listed(sorted(values))}")
            except InputError as fault:
                outcomes.append(f"no tick, because {fault}")
    except InputError as fault:
        outcomes.append(f"no tick, because {fault}")
    return "; ".join(outcomes) + " (retained, so not taken)" * bool(outcomes and message.is_retained)
