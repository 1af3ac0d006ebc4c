"""Getting one message to one receiver, however many attempts that takes."""

import asyncio
import logging
import time

import httpx
from prometheus_client import Counter, Gauge

from foreshape_service.outgoing import http_options, pause_seconds
from foreshape_service.settings.webhooks import Receiver
from foreshape_service.sinks.message import Message

DELIVERIES = Counter("foreshape_webhook_deliveries", "Attempts to deliver an alert", ["receiver", "outcome"])
UP = Gauge(
    "foreshape_webhook_up",
    "0 if the receiver's last attempt failed",
    ["receiver"],
    multiprocess_mode="livemin",
)

_AT_ONCE = 8
_ATTEMPT_SECONDS = 15
_FIRST_PAUSE_SECONDS, _LONGEST_PAUSE_SECONDS = 0.5, 30.0
_REPLY_BYTES = 65_536  # reading a short reply lets the connection be used again
_ABOUT_THE_MESSAGE = (400, 409, 413, 415, 422)
_REFUSALS = 10  # of one message, after which it must not hold up the others any longer

_log = logging.getLogger(__name__)


class WebhookSink:
    """Logs name the receiver by its label, and a failure by its kind: an address may hold a secret."""

    def __init__(self, receiver: Receiver) -> None:
        self._receiver = receiver
        self._http = httpx.AsyncClient(timeout=None, **http_options(receiver.url.host))
        self._turns = asyncio.Semaphore(_AT_ONCE)
        self._failing = False
        self._gone = False
        self._outcomes = {
            outcome: DELIVERIES.labels(receiver.label, outcome)
            for outcome in ("delivered", "failed", "dropped")
        }
        self.rest()

    async def deliver(self, message: Message, patience: int = _REFUSALS) -> int | None:
        """None once the receiver has the message, or its status once it has refused it so often."""
        refusals = failures = 0
        while True:
            failures += 1
            status, retry_after = await self._attempt(message)
            if 200 <= status < 300:
                self._outcomes["delivered"].inc()
                return None
            self._outcomes["failed"].inc()
            refusals += status in _ABOUT_THE_MESSAGE
            if refusals == patience:
                self._outcomes["dropped"].inc()
                return status
            await asyncio.sleep(
                pause_seconds(failures, _FIRST_PAUSE_SECONDS, _LONGEST_PAUSE_SECONDS, retry_after)
            )

    def rest(self) -> None:
        """Leave it to another worker to say how the receiver is."""
        self._failing = False
        UP.labels(self._receiver.label).set(not self._gone)

    async def close(self) -> None:
        await self._http.aclose()

    async def _attempt(self, message: Message) -> tuple[int, str | None]:
        """The reply's status, or 0 for none, and its Retry-After."""
        async with self._turns:
            if self._gone:
                await asyncio.Future()  # the cursor stays here, for a restart
            try:
                async with asyncio.timeout(_ATTEMPT_SECONDS):
                    reply = await self._post(message)
            except (httpx.HTTPError, OSError) as error:
                self._report("TLS: see SSL_CERT_FILE" if "[SSL" in str(error) else type(error).__name__)
                return 0, None
        if reply.status_code == 410 and not self._gone:
            self._gone = self._failing = True
            _log.error("Webhook %s is gone (410), and gets nothing until a restart", self._receiver.label)
        self._report(None if reply.is_success else f"HTTP {reply.status_code}")
        return reply.status_code, reply.headers.get("Retry-After")

    async def _post(self, message: Message) -> httpx.Response:
        headers = message.headers(self._receiver.keys, int(time.time()))
        url = str(self._receiver.url)
        async with self._http.stream("POST", url, content=message.body, headers=headers) as reply:
            async for _ in reply.aiter_raw():
                if reply.num_bytes_downloaded > _REPLY_BYTES:
                    break
        return reply

    def _report(self, failure: str | None) -> None:
        if failure and not self._failing:
            _log.warning("Webhook %s fails (%s); trying again", self._receiver.label, failure)
        elif self._failing and not failure:
            _log.info("Webhook %s works again", self._receiver.label)
        self._failing = failure is not None
        UP.labels(self._receiver.label).set(not (self._failing or self._gone))
