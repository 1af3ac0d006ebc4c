"""What a route needs beside its request."""

from starlette.requests import HTTPConnection

from foreshape_service.engine.service import Service


def service_of(connection: HTTPConnection) -> Service:
    """The service behind a request or a websocket."""
    service: Service = connection.app.state.service
    return service
