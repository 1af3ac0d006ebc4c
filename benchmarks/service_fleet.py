"""A fleet in one run: 100,000 streams, a learned model and 5,000 websocket subscribers. Linux only.

    python -m benchmarks.service_fleet --case FOLDER [--streams 100000] [--subscribers 5000]

Each stream takes its own stretch of the case's test recording, with times, in a few rounds over the whole
fleet. The cache is too small for all, so later rounds load every stream from the store. Two subscribers
follow all alerts, and each of the others follows a site by a glob. It fails unless every subscriber gets
exactly the alerts that the receipts name for its streams, those of a sample of streams equal a recognizer's
own, and the worker's memory stays within what its settings allow.
"""

import argparse
import asyncio
import json
import resource
import time
from collections import defaultdict

import httpx
import numpy as np
from websockets.asyncio.client import connect

import foreshape
from benchmarks.service_load import cpu_seconds, learned, one_corridor, resident_bytes
from foreshape_service.wire.binary import MEDIA_TYPE
from tests import servers

FOLLOW_ALL = 2
REQUEST_STREAMS, SENDERS, JOINING = 50, 2, 20
SAMPLED = 500
FEED_BYTES = 64 << 20
SUBSCRIBER_BYTES = 128 << 10
SLACK = 1.25  # for the allocator, and for what a request holds
EPOCH = 1_700_000_000 * 10**9
ROW = np.dtype([("time", "<i8"), ("value", "<f8")])


def essence(alert):
    return alert["stream"], alert["status"], alert["index"], alert["start"], alert["end"], alert["degree"]


class Fleet:
    """The senders and the subscribers, and what each was told."""

    def __init__(self, service, values, asked):
        self.service, self.values, self.asked = service, values, asked
        self.sites = asked.subscribers - FOLLOW_ALL
        self.sent_at = {}  # by stream and round
        self.raised = defaultdict(list)  # by site, from the receipts
        self.received = defaultdict(list)  # by subscriber
        self.delays = []

    def name(self, stream):
        return f"site{stream % self.sites}/{stream}"

    def rows(self, stream):
        rows = np.empty(self.asked.rounds * self.asked.ticks, ROW)
        start = stream * 499 % (len(self.values) - len(rows))
        rows["time"], rows["value"] = EPOCH + 10**9 * np.arange(len(rows)), self.values[start:][: len(rows)]
        return rows

    async def subscribe(self, number, ready):
        query = f"?stream=site{number}/*" if number < self.sites else ""
        async with connect(
            f"{self.service.ws_url}/v1/ws/alerts{query}", proxy=None, ping_interval=None
        ) as socket:
            await socket.recv()
            ready.set()
            async for text in socket:
                frame = json.loads(text)
                assert frame["type"] == "alert", frame
                alert = frame["alert"]
                self.received[number].append(essence(alert))
                sent_at = self.sent_at[alert["stream"], alert["index"] // self.asked.ticks]
                self.delays.append(time.monotonic() - sent_at)

    async def send(self, http, turn, requests):
        size = self.asked.ticks
        for streams in requests:
            parts = []
            for stream in streams:
                head = {"stream": self.name(stream), "ticks": size, "timed": True, "offset": turn * size}
                parts += (json.dumps(head).encode(), b"\0", self.rows(stream)[turn * size :][:size].tobytes())
            self.sent_at |= {(self.name(stream), turn): time.monotonic() for stream in streams}
            reply = await http.post(
                "/v1/ticks", content=b"".join(parts), headers={"Content-Type": MEDIA_TYPE}
            )
            for stream, result in zip(streams, reply.raise_for_status().json()["results"], strict=True):
                assert result.get("accepted") == size, result
                self.raised[stream % self.sites] += map(essence, result["alerts"])

    async def round(self, turn):
        everyone = range(self.asked.streams)
        requests = (everyone[first : first + REQUEST_STREAMS] for first in everyone[::REQUEST_STREAMS])
        async with httpx.AsyncClient(base_url=self.service.url, timeout=120, trust_env=False) as http:
            await asyncio.gather(*(self.send(http, turn, requests) for _ in range(SENDERS)))

    async def run(self, pids):
        async with asyncio.TaskGroup() as group:
            subscribers, began = [], time.monotonic()
            for first in range(0, self.asked.subscribers, JOINING):
                ready = {
                    number: asyncio.Event() for number in range(self.asked.subscribers)[first:][:JOINING]
                }
                subscribers += (group.create_task(self.subscribe(*pair)) for pair in ready.items())
                await asyncio.gather(*(own.wait() for own in ready.values()))
            print(f"{len(subscribers):,} subscribers joined in {time.monotonic() - began:.0f} s", flush=True)
            for turn in range(self.asked.rounds):
                began, before = time.monotonic(), np.array([cpu_seconds(pid) for pid in pids])
                await self.round(turn)
                worker, store = ([cpu_seconds(pid) for pid in pids] - before) / self.asked.streams
                rate = self.asked.streams / (time.monotonic() - began)
                print(
                    f"Round {turn + 1}: {rate:,.0f} batches, {rate * self.asked.ticks:,.0f} ticks a second; "
                    f"a batch takes {worker * 1e6:,.0f} us of the worker, {store * 1e6:,.0f} of the store; "
                    f"the worker holds {resident_bytes(pids[0]) / 1e6:,.0f} MB",
                    flush=True,
                )
            async with asyncio.timeout(120):
                while len(self.delays) < (1 + FOLLOW_ALL) * sum(map(len, self.raised.values())):  # noqa: ASYNC110
                    await asyncio.sleep(0.1)
            for subscriber in subscribers:
                subscriber.cancel()

    def check(self, model):
        everything = [alert for alerts in self.raised.values() for alert in alerts]
        assert everything, "the streams raised no alert; send more ticks"
        for number in range(self.asked.subscribers):
            wanted = self.raised[number] if number < self.sites else everything
            assert by_stream(self.received[number]) == by_stream(wanted), f"subscriber {number} differs"
        raised = by_stream(everything)
        for stream in range(0, self.asked.streams, max(self.asked.streams // SAMPLED, 1)):
            rows, name = self.rows(stream), self.name(stream)
            own = foreshape.Recognizer(model, stream=name).feed(
                rows["value"][:, None].copy(), rows["time"].copy()
            )
            assert raised[name] == [essence(alert.model_dump()) for alert in own], f"{name} differs"
        return len(everything)


def by_stream(alerts):
    streams = defaultdict(list)
    for alert in alerts:
        streams[alert[0]].append(alert)
    return streams


def measure(model, values, asked):
    resource.setrlimit(resource.RLIMIT_NOFILE, (resource.getrlimit(resource.RLIMIT_NOFILE)[1],) * 2)
    settings = {"max_streams": asked.streams, "max_subscribers": asked.subscribers, "feed_bytes": FEED_BYTES}
    settings |= {"cache_bytes": asked.cache_megabytes * 10**6, "max_connections": asked.subscribers + 100}
    with servers.service(log_level="warning", **settings) as service:
        service.push(model)
        pids = service.children("worker") + service.children("-server")
        idle, fleet = resident_bytes(pids[0]), Fleet(service, values, asked)
        asyncio.run(fleet.run(pids))
        worker, store = (resident_bytes(pid, peak=True) for pid in pids)
        data = service.metric("foreshape_store_memory_bytes")
    alerts = fleet.check(model)
    median, late, worst = 1000 * np.quantile(fleet.delays, [0.5, 0.99, 1])
    allowed = idle + SLACK * (settings["cache_bytes"] + FEED_BYTES + SUBSCRIBER_BYTES * asked.subscribers)
    print(f"{asked.streams:,} streams raised {alerts:,} alerts; all {len(fleet.delays):,} deliveries came")
    print(
        f"From request to subscriber: median {median:.0f} ms, 99th percentile {late:.0f}, worst {worst:.0f}"
    )
    print(
        f"The worker's peak: {worker / 1e6:,.0f} MB, from {idle / 1e6:,.0f}; {allowed / 1e6:,.0f} are allowed"
    )
    print(f"The store's peak: {store / 1e6:,.0f} MB, with {data / 1e6:,.0f} MB of data at the end")
    assert worker <= allowed


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("--case", help="a folder with train.csv.gz, train-labels.csv and test.csv.gz")
    parser.add_argument("--streams", type=int, default=100_000)
    parser.add_argument("--subscribers", type=int, default=5000)
    parser.add_argument("--rounds", type=int, default=2)
    parser.add_argument("--ticks", type=int, default=256, help="in a batch")
    parser.add_argument("--cache-megabytes", type=int, default=512)
    asked = parser.parse_args()
    measure(*(learned(asked.case) if asked.case else one_corridor()), asked)
