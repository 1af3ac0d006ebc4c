"""A TCP relay on loopback that can lose the service's replies, and cut its connections."""

import select
import socket
import threading
from contextlib import contextmanager, suppress
from socketserver import BaseRequestHandler, ThreadingTCPServer


class _Handler(BaseRequestHandler):
    def handle(self):
        relay, near = self.server, self.request
        with suppress(OSError), socket.create_connection(relay.target) as far:
            relay.connections.append(near)
            while relay.is_open:
                for source in select.select([near, far], [], [])[0]:
                    data = source.recv(65536)
                    if not data or (source is far and relay.loses(data)):
                        return
                    (near if source is far else far).sendall(data)


class Relay(ThreadingTCPServer):
    """When `loses(data)` holds for a piece of a reply, its connection ends there."""

    def __init__(self, port):
        super().__init__(("127.0.0.1", 0), _Handler)
        self.port = self.server_address[1]
        self.url = f"http://127.0.0.1:{self.port}"
        self.target = ("127.0.0.1", port)
        self.connections = []
        self.loses = lambda data: False
        self.is_open = True

    def cut(self):
        for connection in self.connections:
            with suppress(OSError):
                connection.shutdown(socket.SHUT_RDWR)


def relay_to(service):
    return relay_at(service.settings["port"])


@contextmanager
def relay_at(port):
    with Relay(port) as relay:
        threading.Thread(target=relay.serve_forever, args=[0.02]).start()
        try:
            yield relay
        finally:
            relay.is_open = False
            relay.shutdown()
            relay.cut()
