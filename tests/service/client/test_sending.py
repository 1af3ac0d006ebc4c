import itertools
import threading
from http.server import BaseHTTPRequestHandler, HTTPServer

import numpy as np
import pandas as pd
import pytest

from foreshape_service.client import Client, Refused, Unavailable, sending
from tests.servers import wait_for
from tests.workload import MODEL, as_list, content, generate, logged, scanned


def kept(client, stream):
    return client.ticks(stream).values[:, 0].tolist()


def test_single_ticks_are_batched_and_raise_the_alerts_of_scan(client, relay, stream):
    client.push("shapes", MODEL)
    values, replies = generate(2, 1500), []
    relay.loses = lambda data: replies.append(data.count(b"HTTP/1.1 200"))
    sender = client.sender(stream)
    for value in values:
        sender.add(value)
    receipt = sender.flush()
    assert (receipt.accepted, receipt.next) == (1500, 1500)
    assert [content(alert.model_dump(mode="json")) for alert in receipt.alerts] == scanned(values) != []
    assert sum(replies) < 1500


def test_added_ticks_leave_without_a_flush_and_are_copied(client, stream):
    sender, array = client.sender(stream), np.zeros(2)
    for value in range(3):
        array[:] = value
        sender.add(array)
    wait_for(lambda: (info := client.stream(stream)) and info.next == 6)
    assert kept(client, stream) == [0, 0, 1, 1, 2, 2]


def test_closing_the_client_flushes(service, client, stream):
    with Client(service.url) as brief:
        brief.sender(stream).add(np.zeros(50_000))
    assert client.stream(stream).next == 50_000


def test_a_frame_arrives_exactly(client, stream):
    index = pd.to_datetime([1_700_000_000_000_000_001, 1_700_000_000_000_000_002])
    client.sender(stream).send(pd.DataFrame({"y": [0.1 + 0.2, None], "x": [5e-324, 1e300]}, index))
    ticks = client.ticks(stream).select(["y", "x"])
    np.testing.assert_array_equal(ticks.values, [[0.1 + 0.2, 5e-324], [np.nan, 1e300]])
    assert ticks.times.tolist() == index.asi8.tolist()


def test_lost_replies_double_no_tick(service, client, relay, stream, warnings):
    client.push("shapes", MODEL)
    losses = itertools.cycle([False, False, True])
    relay.loses = lambda data: data.startswith(b"HTTP") and next(losses)
    values = generate(3, 900)
    with client.sender(stream) as sender:
        skipped = sum(sender.send(part).skipped for part in values.reshape(18, -1))
    assert skipped > 0
    np.testing.assert_array_equal(kept(client, stream), values)
    assert list(logged(service, stream=stream).values()) == [scanned(values)]
    assert warnings == []


@pytest.mark.parametrize(
    ("buffer", "left", "expected", "warning"),
    [
        (100, 0, range(12), "last 10 ticks again"),
        (7, 3, range(12), "last 7 ticks again"),
        (6, 3, [0, 1, 2, 10, 11], "without 7 ticks"),
    ],
)
def test_after_a_409_it_goes_back_as_far_as_its_buffer(
    client, stream, warnings, buffer, left, expected, warning
):
    sender = client.sender(stream, buffer=buffer)
    sender.send(range(5))
    sender.send(range(5, 10))
    client.delete_stream(stream)
    client.sender(stream).send(range(left))  # as if the store had lost the rest
    sender.send([10, 11])
    assert kept(client, stream) == list(expected)
    assert [warning in text for text in warnings] == [True]


def test_an_expired_stream_does_not_get_its_old_ticks_again(client, stream, warnings, monkeypatch):
    monkeypatch.setattr(sending, "_EXPIRY_SECONDS", 0)
    sender = client.sender(stream)
    sender.send([1, 2])
    client.delete_stream(stream)
    assert sender.send([3]).next == 1
    assert "expired" in warnings[0]


def test_two_senders_lose_nothing_and_are_told(client, stream, warnings):
    one, other = client.sender(stream), client.sender(stream)
    for turn in range(3):
        one.send([turn, turn])
        other.send(10 + turn)
    assert sorted(kept(client, stream)) == [0, 0, 1, 1, 2, 2, 10, 11, 12]
    assert "Another sender" in warnings[0]


def test_with_an_offset_the_same_ticks_may_be_sent_again(client, stream):
    client.sender(stream).send([1, 2])
    receipt = client.sender(stream, offset=0).send([1, 2, 3])
    assert (receipt.skipped, receipt.accepted, kept(client, stream)) == (2, 1, [1, 2, 3])


def test_a_refusal_is_raised_once_and_the_sender_goes_on(client, stream):
    sender = client.sender(stream)
    sender.send({"x": 1, "y": 2})
    sender.add({"x": 1, "z": 2})
    with pytest.raises(Refused, match="'z'") as error:
        sender.flush()
    assert error.value.status == 422
    assert sender.send({"x": 3, "y": 4}).next == 2


def test_ticks_stay_queued_through_an_outage_and_the_queue_is_bounded(relay, stream):
    with Client(relay.url, wait_seconds=0) as client:
        sender = client.sender(stream, buffer=3)
        relay.loses = lambda _: True
        sender.add([1, 2, 3])
        with pytest.raises(Unavailable):
            sender.add(4)
        relay.loses = lambda _: False
        sender.send(4)
        assert kept(client, stream) == [1, 2, 3, 4]


def test_it_rides_out_a_restart_and_splits_what_is_too_large(start_service, warnings):
    service = start_service(max_body_bytes=2000)
    values = generate(4, 3000)
    with Client(service.url, warn=warnings.append) as client, client.sender("s") as sender:
        sender.send(values[:1000])
        service.kill()
        sender.add(values[1000:])
        service.start()
    assert service.http.get("/v1/streams/s/ticks").json()["values"] == {"value": as_list(values)}
    assert ["Trying again" in warnings[0], "answers now" in warnings[1]] == [True, True]


@pytest.mark.parametrize("refusal", [None, 400, 415])
def test_ticks_go_in_binary_unless_only_json_is_taken(service, stream, refusal):
    kinds = []

    class Proxy(BaseHTTPRequestHandler):
        def do_POST(self):
            body = self.rfile.read(int(self.headers["Content-Length"]))
            kinds.append(self.headers["Content-Type"].removeprefix("application/"))
            if refusal and not body.isascii():
                self.send_error(refusal)
                return
            self.send_response(200)
            self.end_headers()
            self.wfile.write(service.http.post(self.path, content=body).raise_for_status().content)

    with HTTPServer(("127.0.0.1", 0), Proxy) as proxy:
        threading.Thread(target=proxy.serve_forever, args=[0.02], daemon=True).start()
        with Client(f"127.0.0.1:{proxy.server_port}") as client:
            sender = client.sender(stream, offset=0)
            sender.send([1.5, None], ["2020-01-01T00:00:00.000000001Z", "2020-01-01T00:00:01Z"])
            sender.send(2.5, "2020-01-01T00:00:02Z")
        proxy.shutdown()
    assert kinds == (["octet-stream", "json", "json"] if refusal else ["octet-stream"] * 2)
    with Client(service.url) as client:
        ticks = client.ticks(stream)
    np.testing.assert_array_equal(ticks.values[:, 0], [1.5, np.nan, 2.5])
    assert (ticks.times - 1_577_836_800 * 10**9).tolist() == [1, 10**9, 2 * 10**9]
