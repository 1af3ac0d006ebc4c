import inspect
import socket
import threading
from http.server import HTTPServer, SimpleHTTPRequestHandler

import pytest

from foreshape.errors import InputError
from foreshape_service import client as package
from foreshape_service.client import Client, Unavailable
from tests.workload import MODEL


def test_models_and_streams_come_and_go(client, stream):
    assert client.push("a/b", MODEL, streams="plant/*").streams == "plant/*"
    assert ([info.name for info in client.models()], client.model("a/b")) == (["a/b"], MODEL)
    client.sender(stream).send([1, 2, 3])
    assert client.stream(stream).models == ["a/b"]
    assert client.streams().total > 0
    assert client.ticks(stream, start=-2).values.tolist() == [[2], [3]]
    assert [client.delete_stream(stream), client.delete_stream(stream)] == [True, False]
    assert [client.delete_model("a/b"), client.delete_model("a/b")] == [True, False]
    assert client.stream(stream) is None


@pytest.mark.parametrize("name", ["Client", "Sender", "Subscription"])
def test_the_blocking_form_has_every_call_of_the_other(name):
    def calls(kind):
        public = inspect.getmembers(kind, inspect.isfunction)
        return {name: inspect.signature(call).parameters for name, call in public if name[0] != "_"}

    assert calls(getattr(package, name)) == calls(getattr(package, f"Async{name}"))


@pytest.mark.parametrize("name", ["", ".", "..", "a\nb", "\udcff", "x" * 300])
def test_a_name_that_cannot_work_is_refused(client, name):
    with pytest.raises(InputError, match="name"):
        client.sender(name).send(1)


@pytest.mark.parametrize("url", ["ftp://127.0.0.1", "http://", "http://127.0.0.1:99999", "http://[", "a b"])
def test_a_bad_address_is_refused(url):
    with pytest.raises(InputError, match="address"):
        Client(url)


def test_no_service_is_named_without_its_password():
    with socket.socket() as unused:
        unused.bind(("127.0.0.1", 0))
        url = f"me:hunter2@127.0.0.1:{unused.getsockname()[1]}"
        with Client(url, wait_seconds=0.1) as client, pytest.raises(Unavailable) as error:
            client.models()
    assert "foreshape serve" in str(error.value)
    assert "hunter2" not in str(error.value)


def test_another_kind_of_server_is_recognised(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    with HTTPServer(("127.0.0.1", 0), SimpleHTTPRequestHandler) as server:
        threading.Thread(target=server.handle_request).start()
        with Client(f"127.0.0.1:{server.server_port}") as client, pytest.raises(InputError, match="address"):
            client.stream("s")
