"""Feed 10,000 generated streams to 500 subscribers, and check that each hears exactly its alerts.

    python -m benchmarks.soak_crowd

One subscriber in ten follows every stream; each of the others follows a hundredth of them, by a glob.
"""

import argparse
import asyncio
import json
import time
from contextlib import AsyncExitStack

from websockets.asyncio.client import connect

from benchmarks.service_load import resident_bytes
from tests import servers, workload

TICKS = 150
BATCH = 30
GROUPS = 100
SENDERS = 8


async def send(socket, streams):
    """A batch for every stream at once, then the next. Gives the number that had to be sent again."""
    repeats = 0
    for start in range(0, TICKS, BATCH):
        due = [
            {"stream": name, "offset": start, "values": ticks[start : start + BATCH]}
            for name, ticks in streams
        ]
        while due:
            for batch in due:
                await socket.send(json.dumps(batch))
            replies = [json.loads(await socket.recv()) for _ in due]
            assert all(reply.get("next") == start + BATCH or reply["status"] == 503 for reply in replies)
            due = [batch for batch, reply in zip(due, replies, strict=True) if "status" in reply]
            repeats += len(due)
    return repeats


async def hear(socket, expected):
    due = dict.fromkeys(expected, 0)
    for _ in range(count := sum(map(len, expected.values()))):
        message = json.loads(await socket.recv())
        assert message["type"] == "alert", message
        stream = message["alert"]["stream"]
        assert workload.content(message["alert"]) == expected[stream][due[stream]], message
        due[stream] += 1
    return count


async def crowd(service, streams, subscribers):
    values = {f"site-{n % GROUPS}/{n}": workload.generate(n, TICKS) for n in range(streams)}
    expected = {name: workload.scanned(ticks) for name, ticks in values.items()}
    lists = [(name, workload.as_list(ticks)) for name, ticks in values.items()]
    async with AsyncExitStack() as stack:

        async def opened(path):
            return await stack.enter_async_context(connect(service.ws_url + path, proxy=None, max_queue=None))

        hearing = []
        for number in range(subscribers):
            prefix = f"site-{number % GROUPS}/" if number % 10 else ""
            socket = await opened(f"/v1/ws/alerts?stream={prefix}*")
            assert json.loads(await socket.recv())["type"] == "ready"
            hearing.append(
                hear(socket, {s: alerts for s, alerts in expected.items() if s.startswith(prefix)})
            )
        print(f"{service.metric('foreshape_subscribers'):.0f} subscribers")
        sending = [send(await opened("/v1/ws/ticks"), lists[n::SENDERS]) for n in range(SENDERS)]
        began = time.monotonic()
        counts = await asyncio.wait_for(asyncio.gather(*hearing, *sending), 1200)
        print(f"{streams:,} streams, {streams * TICKS:,} ticks, {sum(map(len, expected.values())):,} alerts")
        print(f"{sum(counts[:subscribers]):,} deliveries equal scan's, in {time.monotonic() - began:.0f} s")
        print(f"{sum(counts[subscribers:]):,} batches got 503 and were sent again")


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("--streams", type=int, default=10_000)
    parser.add_argument("--subscribers", type=int, default=500)
    with servers.store() as store, servers.service("--workers", 2, redis_url=store.url) as service:
        service.push(workload.MODEL)
        asyncio.run(crowd(service, **vars(parser.parse_args())))
        data = sum(node.client.info("memory")["used_memory"] for node in store.nodes) / 1e6
        print(f"workers {resident_bytes(*service.children('worker')) / 1e6:.0f} MB, store {data:.0f} MB")
