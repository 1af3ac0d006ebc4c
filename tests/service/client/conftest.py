import uuid

import pytest

from foreshape_service.client import Client
from tests.service.client.relay import relay_to


@pytest.fixture
def stream():
    return f"plant/zähler ?#%2F/{uuid.uuid4().hex}"


@pytest.fixture
def warnings():
    return []


@pytest.fixture
def relay(service):
    with relay_to(service) as relay:
        yield relay


@pytest.fixture
def client(relay, warnings):
    with Client(relay.url, warn=warnings.append) as client:
        yield client
