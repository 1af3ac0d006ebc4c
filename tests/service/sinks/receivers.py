"""A receiver of webhooks on loopback, which checks each with the standardwebhooks package."""

import base64
import ssl
import threading
from contextlib import contextmanager
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer
from typing import NamedTuple

from standardwebhooks import Webhook

from tests.workload import content

SECRET = "whsec_" + base64.b64encode(bytes(range(32))).decode()


class Attempt(NamedTuple):
    id: str
    payload: dict
    status: int


class _Handler(BaseHTTPRequestHandler):
    def do_POST(self):
        body = self.rfile.read(int(self.headers["Content-Length"]))
        payload = Webhook(self.server.secret).verify(body, dict(self.headers))
        status = self.server.answer(payload["data"])
        self.server.attempts.append(Attempt(self.headers["webhook-id"], payload, status))
        self.send_response(status)
        self.send_header("Location", "/elsewhere")
        self.end_headers()

    def log_message(self, *_):
        pass


class Inbox(ThreadingHTTPServer):
    """`answer(alert)` gives the status of each reply."""

    request_queue_size = 64

    def __init__(self, answer):
        super().__init__(("127.0.0.1", 0), _Handler)
        self.url = f"http://127.0.0.1:{self.server_port}/hook"
        self.answer, self.secret = answer, SECRET
        self.attempts = []

    def taken(self):
        return [attempt for attempt in self.attempts if attempt.status < 300]

    def by_stream(self):
        """The alerts taken, in order, less repeats."""
        alerts = {}
        for payload in {attempt.id: attempt.payload for attempt in self.taken()}.values():
            alerts.setdefault(payload["data"]["stream"], []).append(content(payload["data"]))
        return alerts


@contextmanager
def inbox(answer=lambda alert: 204, *, key_and_certificate=None):
    with Inbox(answer) as server:
        if key_and_certificate:
            context = ssl.SSLContext(ssl.PROTOCOL_TLS_SERVER)
            context.load_cert_chain(*reversed(key_and_certificate))
            server.socket = context.wrap_socket(server.socket, server_side=True)
            server.url = server.url.replace("http", "https")
        threading.Thread(target=server.serve_forever, args=[0.02]).start()
        try:
            yield server
        finally:
            server.shutdown()
