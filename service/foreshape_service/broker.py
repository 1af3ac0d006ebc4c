"""One connection to an MQTT broker. paho speaks the protocol, and the event loop drives its socket."""

import asyncio
import re
import secrets
import socket
import ssl
import time
from collections.abc import AsyncIterator, Callable, Collection, Iterable
from concurrent.futures import ThreadPoolExecutor
from contextlib import asynccontextmanager, suppress
from functools import partial
from typing import Any, NamedTuple

from paho.mqtt.client import Client, ConnectFlags, DisconnectFlags, WebsocketConnectionError
from paho.mqtt.enums import CallbackAPIVersion, MQTTProtocolVersion
from paho.mqtt.packettypes import PacketTypes
from paho.mqtt.properties import Properties
from paho.mqtt.reasoncodes import ReasonCode

from foreshape.errors import InputError
from foreshape.names import shown
from foreshape_service.cooperative import TURN_SECONDS
from foreshape_service.outgoing import Failure, failure_of
from foreshape_service.packets import Message, Packets, acknowledgements
from foreshape_service.settings.mqtt import Broker

IN_FLIGHT = 20_000  # the messages that an MQTT 5 broker may send ahead of their acknowledgements

_SESSION_SECONDS = 7 * 86_400
_KEEPALIVE_SECONDS = 15
_ANSWER_SECONDS = 10
_READ_BYTES = 32 << 10
_UNSUPPORTED_VERSION = 0x84


class Outgoing(NamedTuple):
    topic: str
    payload: bytes
    retain: bool = False


def tls_context(broker: Broker) -> ssl.SSLContext | None:
    """It checks the broker's certificate and name."""
    if not broker.is_encrypted:
        return None
    try:
        context = ssl.create_default_context(cafile=broker.ca_file)
    except OSError:
        raise InputError(f"{broker.ca_file}: this `ca_file` has no certificates that can be read") from None
    try:
        if broker.cert_file:
            context.load_cert_chain(broker.cert_file, broker.key_file, password="")
    except OSError:
        raise InputError(
            f"{broker.cert_file}: this `cert_file` and its key cannot be read; give PEM with no passphrase"
        ) from None
    return context


class _Client(Client):
    """paho, fed with the packets that `Packets` leaves to it."""

    _unread = b""

    def read(self, packet: bytes) -> None:
        self._unread = packet
        self.loop_read()

    def write(self, packets: bytes) -> None:
        self._packet_queue(packets[0], packets, 0, 1)

    def _sock_recv(self, bufsize: int) -> bytes:
        if not self._unread:
            raise BlockingIOError
        piece, self._unread = self._unread[:bufsize], self._unread[bufsize:]
        return piece


class Connection:
    """Once it is `lost` it stays so, and what waits for an answer fails. It acknowledges only when told."""

    def __init__(self, broker: Broker, version: str, client_id: str, *, lasting: bool) -> None:
        self.version, self.had_session = version, False
        self._loop = asyncio.get_running_loop()
        self.lost: asyncio.Future[Failure] = self._loop.create_future()
        self._broker, self._lasting = broker, lasting
        self._answers: dict[int, asyncio.Future[list[ReasonCode]]] = {}  # by packet id; 0 is the greeting
        self._take: Callable[[list[Message]], None] = lambda _: None
        self._packets = Packets(has_properties=version == "5")
        self._descriptor, self._is_reading = -1, False
        client = self._client = _Client(
            CallbackAPIVersion.VERSION2,
            client_id,
            clean_session=None if version == "5" else not lasting,
            protocol=MQTTProtocolVersion.MQTTv5 if version == "5" else MQTTProtocolVersion.MQTTv311,
            transport="websockets" if broker.address.scheme.startswith("ws") else "tcp",
            reconnect_on_failure=False,
        )
        client.ws_set_options(broker.address.path or "/mqtt")
        if broker.credentials[0]:
            client.username_pw_set(broker.credentials[0], broker.credentials[1] or None)
        client.on_socket_register_write = lambda *_: None  # so paho only queues, and `_write` sends

    async def open(self, will: Outgoing | None) -> None:
        client = self._client
        if will:
            client.will_set(will.topic, will.payload, 1, will.retain)
        dialling = ThreadPoolExecutor(1)  # a broker that does not answer must not hold one of the engine's
        try:
            await self._loop.run_in_executor(dialling, self._dial)
        except (OSError, WebsocketConnectionError) as error:
            failure = failure_of(error)
            if self._broker.is_encrypted and re.search("handshake|closed", str(failure)):
                failure = Failure(f"{failure}; check the port, and mqtt:// against mqtts://")
            raise failure from None
        finally:
            dialling.shutdown(wait=False)
        client.on_connect, client.on_disconnect = self._greeted, self._dropped
        client.on_socket_close = lambda *_: self._detach()
        client.on_subscribe = client.on_unsubscribe = lambda _, __, id, codes, ___: self._answer(id, codes)
        client.on_publish = lambda _, __, id, code, ___: self._answer(id, [code])
        self._descriptor = self._socket.fileno()
        self.resume()
        self._keep_alive()
        ((code,),) = await self._answers_to([0])
        if code.is_failure:
            raise Failure(f"the broker refuses the connection: {str(code).lower()}", code.value)

    def listen(self, take: Callable[[list[Message]], None]) -> None:
        self._take = take

    async def subscribe(self, filters: Collection[str]) -> list[str]:
        """Gives those that the broker refused."""
        ids = [self._client.subscribe(own, 1)[1] or 0 for own in filters]
        answers = await self._answers_to(ids)
        return [own for own, (code, *_) in zip(filters, answers, strict=True) if code.is_failure]

    async def unsubscribe(self, filters: Collection[str]) -> None:
        await self._answers_to([self._client.unsubscribe(own)[1] or 0 for own in filters])

    async def publish(self, messages: Collection[Outgoing]) -> None:
        """Returns when the broker has them all."""
        ids = [self._client.publish(topic, payload, 1, retain).mid for topic, payload, retain in messages]
        for message, (code,) in zip(messages, await self._answers_to(ids), strict=True):
            if code.is_failure:
                raise Failure(f"the broker refuses messages on {shown(message.topic)}: {str(code).lower()}")

    def acknowledge(self, messages: Iterable[Message]) -> None:
        if not self.lost.done() and (packets := acknowledgements(own.id for own in messages if own.id)):
            self._client.write(packets)
            self._write()

    def pause(self) -> None:
        """Read no more for now, so that messages wait at the broker."""
        if self._is_reading:
            self._is_reading = False
            self._loop.remove_reader(self._descriptor)

    def resume(self) -> None:
        if not self._is_reading and self._descriptor >= 0:
            self._is_reading = True
            self._loop.add_reader(self._descriptor, self._read)
            self._loop.call_soon(self._read)

    def close(self, *, as_if_lost: bool) -> None:
        """A broker publishes the will of a client that leaves without a word."""
        if self._descriptor >= 0 and not as_if_lost:
            self._client.disconnect()
            self._write()
        if self._descriptor >= 0:
            self._detach()
            self._socket.close()
        self._lose("the connection was closed")

    @property
    def _socket(self) -> Any:
        return self._client.socket()

    def _dial(self) -> None:
        options: dict[str, Any] = {}
        if self.version == "5":
            properties = Properties(PacketTypes.CONNECT)  # type: ignore[no-untyped-call]
            properties.ReceiveMaximum = IN_FLIGHT
            properties.SessionExpiryInterval = _SESSION_SECONDS if self._lasting else 0
            options = {"clean_start": not self._lasting, "properties": properties}
        if context := tls_context(self._broker):
            self._client.tls_set_context(context)
        self._client.connect(*self._broker.place, _KEEPALIVE_SECONDS, **options)
        if isinstance(self._socket, socket.socket):
            self._socket.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)

    def _read(self) -> None:
        end = time.monotonic() + TURN_SECONDS
        try:
            while self._is_reading and time.monotonic() < end:
                if not (data := self._socket.recv(_READ_BYTES)):
                    raise ConnectionResetError
                messages, others = self._packets.feed(data)
                if messages:
                    self._take(messages)
                for packet in others:
                    self._client.read(packet)
        except (BlockingIOError, ssl.SSLWantReadError, ssl.SSLWantWriteError):
            pass
        except OSError:
            self._lose(self._why_lost())
        except Exception:
            self._lose("the answer is not MQTT; check the port, and mqtt:// against mqtts://")
        if self.lost.done():
            self.close(as_if_lost=True)
        elif self._is_reading and self._has_pending():  # no event would tell of those
            self._loop.call_soon(self._read)
        self._write()

    def _has_pending(self) -> bool:
        return hasattr(self._socket, "pending") and self._socket.pending() > 0

    def _write(self) -> None:
        if self._descriptor >= 0 and self._client.want_write():
            self._client.loop_write()
        if self._descriptor >= 0 and self._client.want_write():
            self._loop.add_writer(self._descriptor, self._write)
        elif self._descriptor >= 0:
            self._loop.remove_writer(self._descriptor)

    def _keep_alive(self) -> None:
        if self._descriptor >= 0:
            self._client.loop_misc()
            self._write()
            self._loop.call_later(1, self._keep_alive)

    def _detach(self) -> None:
        if self._descriptor >= 0:
            self.pause()
            self._loop.remove_writer(self._descriptor)
            self._descriptor = -1

    async def _answers_to(self, ids: list[int]) -> list[list[ReasonCode]]:
        answers = [self._answers.setdefault(id, self._loop.create_future()) for id in ids]
        self._write()
        for answer in answers:
            if not answer.done():
                waited: list[asyncio.Future[Any]] = [answer, self.lost]
                await asyncio.wait(waited, timeout=_ANSWER_SECONDS, return_when=asyncio.FIRST_COMPLETED)
            if not answer.done():
                self._lose("the broker does not answer")
                raise Failure(str(self.lost.result()))
        return [answer.result() for answer in answers]

    def _answer(self, id: int, codes: list[ReasonCode]) -> None:
        if answer := self._answers.pop(id, None):
            answer.set_result(codes)

    def _greeted(self, _: Client, __: object, flags: ConnectFlags, code: ReasonCode, ___: object) -> None:
        self.had_session = flags.session_present
        self._answer(0, [code])

    def _dropped(self, _: Client, __: object, flags: DisconnectFlags, code: ReasonCode, ___: object) -> None:
        has_reason = flags.is_disconnect_packet_from_server
        self._lose(
            f"the broker ended the connection: {str(code).lower()}" if has_reason else self._why_lost()
        )

    def _why_lost(self) -> str:
        if 0 in self._answers:
            return "the broker hung up at once; check mqtt:// against mqtts://, `cert_file` and `version`"
        return "the connection to the broker was lost"

    def _lose(self, problem: str) -> None:
        if not self.lost.done():
            self.lost.set_result(Failure(problem))


@asynccontextmanager
async def connected(
    broker: Broker,
    client_id: str | None = None,
    take: Callable[[Connection, list[Message]], None] | None = None,
    *,
    lasting: bool = False,
    will: Outgoing | None = None,
) -> AsyncIterator[Connection]:
    """Speak MQTT 5, or 3.1.1 where the broker asks for that. A `lasting` session keeps what it misses.

    Without a `client_id` it takes a new one, and so disturbs no other session.
    """
    client_id = client_id or f"foreshape{secrets.token_hex(7)}"
    for version in [broker.version] if broker.version else ["5", "3.1.1"]:
        connection = Connection(broker, version, client_id, lasting=lasting)
        if take:
            connection.listen(partial(take, connection))
        try:
            try:
                await connection.open(will)
            except Failure as failure:
                if failure.status == _UNSUPPORTED_VERSION and not broker.version and version == "5":
                    continue
                raise Failure(str(failure)) from None
            yield connection
            return
        finally:
            with suppress(OSError):
                connection.close(as_if_lost=will is not None)
