"""Time from a tick to its alert at a subscriber: at half the top rate, and beside a huge batch.

    python -m benchmarks.service_latency

Single ticks arrive by POST on a fixed schedule, over 200 streams with one corridor. One in ten goes to a
stream on which every tick raises an alert. Its time runs from when it was due, not from when it was sent.
"""

import argparse
import asyncio
import json
import multiprocessing
import re
import time

import httpx
import numpy as np
import uvloop
from websockets.asyncio.client import connect

from benchmarks.service_load import STREAMS, bodies, one_corridor, post_with_wrk
from foreshape.model import Corridor, Expect, Model, Pattern
from foreshape_service.wire.fields import MAX_TICKS
from tests import servers

ALWAYS = Pattern(
    name="always", corridors=[Corridor(centre=[0.0], tolerance=1.0)], expect=Expect(event="x[1]", horizon=1)
)


async def latencies(service, members, rate, seconds, run):
    """Milliseconds from due to delivered, for each probing tick."""
    links = [await asyncio.open_connection("127.0.0.1", service.settings["port"]) for _ in range(64)]
    free = asyncio.Queue()
    for link in links:
        free.put_nowait(link)
    total, due, taken = int(rate * seconds), {}, []

    async def post(stream, member):
        reader, writer = link = await free.get()
        body = f"{{{member}}}"
        head = f"POST /v1/streams/{stream}/ticks HTTP/1.1\r\nHost: localhost\r\nContent-Length: {len(body)}"
        writer.write(f"{head}\r\n\r\n{body}".encode())
        reply = await reader.readuntil(b"\r\n\r\n")
        assert reply.startswith(b"HTTP/1.1 200"), reply
        await reader.readexactly(int(re.search(rb"content-length: (\d+)", reply)[1]))
        free.put_nowait(link)

    async def listen(socket):
        for _ in range(0, total, 10):
            alert = json.loads(await socket.recv())["alert"]
            taken.append(time.perf_counter() - due[alert["stream"]][alert["index"]])

    async with connect(f"{service.ws_url}/v1/ws/alerts?model=probe", proxy=None) as socket:
        await socket.recv()
        async with asyncio.TaskGroup() as group:
            group.create_task(listen(socket))
            began = time.perf_counter()
            for number in range(total):
                if (early := began + number / rate - time.perf_counter()) > 0:
                    await asyncio.sleep(max(early, 0.001))
                if number % 10:
                    turn, stream = divmod(number, STREAMS)
                    group.create_task(post(f"load-{stream}", members[(stream * 499 + turn) % len(members)]))
                else:
                    stream = f"probe-{run}-{number % STREAMS}"
                    due.setdefault(stream, []).append(began + number / rate)
                    group.create_task(post(stream, '"value":0'))
    for _, writer in links:
        writer.close()
    return np.array(taken) * 1000


def post_huge(url, body, count):
    while True:
        httpx.post(
            f"{url}/v1/streams/huge/ticks", content=body, timeout=60, trust_env=False
        ).raise_for_status()
        count.value += 1


def report(name, taken):
    median, most = np.percentile(taken, [50, 99])
    print(f"{name:64}{median:8.1f}{most:8.1f}{taken.max():8.1f}")


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("--seconds", type=int, default=10)
    seconds = parser.parse_args().seconds
    model, values = one_corridor()
    members = bodies(values, 1)
    with servers.service() as service:
        service.push(model, streams="[lh]*")
        service.push(Model(format=1, patterns=[ALWAYS]), "probe", streams="probe-*")
        for _ in range(2):
            requests, taken = post_with_wrk(service.url, "load-", members, 3)
        top = requests / taken
        print(f"{f'Top rate {top:,.0f} ticks/s. Milliseconds:':64}{'median':>8}{'99%':>8}{'worst':>8}")
        report("half the top rate", uvloop.run(latencies(service, members, top / 2, seconds, 0)))
        report("a tenth of it", uvloop.run(latencies(service, members, top / 10, seconds, 1)))

        body = json.dumps({"values": np.resize(values, MAX_TICKS).tolist()}).encode()
        count = multiprocessing.Value("i", 0)
        sender = multiprocessing.Process(target=post_huge, args=(service.url, body, count), daemon=True)
        sender.start()
        taken = uvloop.run(latencies(service, members, top / 10, seconds, 2))
        assert sender.is_alive()
        sender.terminate()
        report(f"a tenth of it, beside {count.value} batches of {MAX_TICKS:,} ticks", taken)
