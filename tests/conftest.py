"""Fixtures on real servers. Starting a service takes seconds, so share `service` where a test can."""

import signal
from contextlib import ExitStack

import pytest
from hypothesis import HealthCheck, settings

from tests import servers

settings.register_profile(
    "seeded",
    derandomize=True,
    database=None,
    deadline=None,
    max_examples=50,
    suppress_health_check=[HealthCheck.too_slow],
)
settings.load_profile("seeded")

# A shell's background job ignores Ctrl-C and passes that on, but tests interrupt the commands that they run.
signal.signal(signal.SIGINT, signal.default_int_handler)


@pytest.fixture(scope="session")
def _shared_service():
    with servers.store() as store, servers.service(redis_url=store.url) as service:
        yield service


@pytest.fixture
def service(_shared_service):
    """A service with default settings and no models. It is shared: use stream names of your own."""
    yield _shared_service
    listing = _shared_service.http.get("/v1/models").json()
    for model in listing["models"]:
        _shared_service.http.delete(f"/v1/models/{servers.quote(model['name'], safe='')}")


@pytest.fixture
def store():
    """An empty store for this test alone, of the kind that FORESHAPE_TEST_STORE names."""
    with servers.store() as store:
        yield store


@pytest.fixture
def start_service(store):
    """`start_service(*flags, **settings)` starts a service on `store`. Call it twice for two instances."""
    with ExitStack() as stack:
        yield lambda *flags, **settings: stack.enter_context(
            servers.service(*flags, redis_url=store.url, **settings)
        )
