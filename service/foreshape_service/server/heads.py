"""A limit on a request's head. uvicorn's fast parser has none, and no token is checked before its end."""

import asyncio

from uvicorn.protocols.http.httptools_impl import HttpToolsProtocol

MAX_HEAD_BYTES = 128 << 10


class BoundedHeads(HttpToolsProtocol):
    """Hangs up on a head that is too long, and on one that stays unfinished for the keep-alive time."""

    _held_bytes = 0  # received since the parser last had something for the app

    def connection_made(self, transport: asyncio.Transport) -> None:  # type: ignore[override]
        super().connection_made(transport)
        self._await_more()

    def data_received(self, data: bytes) -> None:
        self._held_bytes += len(data)
        super().data_received(data)
        if self._held_bytes > MAX_HEAD_BYTES:
            self.send_400_response(f"A request's address and headers may take {MAX_HEAD_BYTES:,} bytes.")
        elif self._held_bytes and (self.cycle is None or self.cycle.response_complete):
            self._await_more()

    def on_headers_complete(self) -> None:
        self._held_bytes = 0
        super().on_headers_complete()

    def on_body(self, body: bytes) -> None:
        self._held_bytes = 0
        super().on_body(body)

    def _await_more(self) -> None:
        self.timeout_keep_alive_task = self.loop.call_later(
            self.timeout_keep_alive, self.timeout_keep_alive_handler
        )
