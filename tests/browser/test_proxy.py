"""The service under a path prefix of a real nginx, with the configuration in `deploy/`."""

import json
from contextlib import suppress
from pathlib import Path
from urllib.parse import quote

import httpx
import pytest
from playwright.sync_api import expect
from websockets.sync.client import connect

from foreshape_service.client import Client
from foreshape_service.server.embedded import start_watched
from tests import servers, workload

STREAM = "plant//line 2/50%2F/state"
VALUES = workload.generate(1, 600)


@pytest.fixture(scope="module")
def proxied(tmp_path_factory):
    """The public address."""
    folder, port, nginx = tmp_path_factory.mktemp("nginx"), servers.free_port(), servers.program("nginx")
    url = f"http://127.0.0.1:{port}/foreshape"

    def answers():
        with suppress(httpx.TransportError):
            return httpx.get(f"{url}/readyz", trust_env=False).is_success

    with servers.service(public_url=url) as service:
        shipped = (Path(__file__).parents[2] / "deploy/nginx.conf").read_text()
        site = shipped.replace("8080", f"127.0.0.1:{port}").replace(":8000", f":{service.settings['port']}")
        kinds = ("client_body", "proxy", "fastcgi", "uwsgi", "scgi")
        paths = "".join(f"{kind}_temp_path {folder}/{kind};" for kind in kinds)
        alone = f"daemon off; master_process off; pid {folder}/pid; events {{}}"
        (folder / "nginx.conf").write_text(f"{alone} http {{ access_log off; {paths}\n{site} }}")
        with start_watched([nginx, "-e", "stderr", "-c", str(folder / "nginx.conf")], folder):
            servers.wait_for(answers, "nginx")
            service.push(workload.MODEL)
            yield url


def test_names_and_websockets_pass_unchanged(proxied):
    with connect(f"ws{proxied[4:]}/v1/ws/alerts?stream={quote(STREAM, safe='')}", proxy=None) as alerts:
        alerts.recv(30)
        with Client(proxied) as client:
            client.sender(STREAM).send(VALUES)
        heard = [json.loads(alerts.recv(30))["alert"] for _ in workload.scanned(VALUES)]
    assert list(map(workload.content, heard)) == workload.scanned(VALUES)
    info = httpx.get(f"{proxied}/v1/streams/{quote(STREAM, safe='')}", trust_env=False).json()
    assert (info["stream"], info["next"]) == (STREAM, 600)


def test_the_dashboard_follows_a_stream(proxied, page):
    with Client(proxied) as client:
        client.sender("live/one").send([0.0] * 50)
        page.goto(proxied)
        page.get_by_role("link", name="live/one").click()
        expect(page.locator(".js-plotly-plot").first).to_be_visible()
        client.sender("live/one").send(workload.BUMP[:18])
    expect(page.get_by_text("forming").first).to_be_visible()


def test_a_route_can_be_tried_from_the_documentation(proxied, page):
    page.goto(f"{proxied}/docs")
    page.get_by_text("List Models").click()
    page.get_by_role("button", name="Try it out").click()
    with page.expect_response(f"{proxied}/v1/models") as asked:
        page.get_by_role("button", name="Execute").click()
    assert asked.value.json()["models"][0]["name"] == "shapes"
