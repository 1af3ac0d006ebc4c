"""Feeds streams while faults happen, then holds the service to its promises.

The clients here do only what the documentation asks of any client: senders retry with offsets and
go back on 409, and subscribers resume from their cursors. Two senders race on every fourth stream.
Where no fault can lose a write, further streams get their ticks shuffled, and rely on the allowed lateness.
The seed fixes the data and the faults; where exactly each fault lands is up to the scheduler.
"""

import asyncio
import json
import random
import time
from collections import Counter
from contextlib import ExitStack, asynccontextmanager, suppress

import httpx
import numpy as np
from websockets.asyncio.client import connect
from websockets.exceptions import WebSocketException

from tests import isolation, servers, workload
from tests.chaos.faults import HARMLESS, Faults

TICKS_PER_FAULT = 10_000  # more than a stream gets through
GAP = "gap"
BROKEN = (OSError, WebSocketException, httpx.TransportError)
PATIENCE_SECONDS = 60
LATENESS, BLOCK = 600, 100


def times_of(rows):
    """A block of them spans less than the lateness, and no fault lasts as long."""
    return 1_600_000_000 + 5 * rows


def schedule(kinds, count, seed):
    """`count` faults in a random order, with each kind about as often as any other."""
    faults = list(kinds * count)[:count]
    random.Random(seed).shuffle(faults)
    return faults


def run(faults, *, seed=0, kind=servers.STORE_KIND, replicas=False, streams=8, instances=1, say=print):
    """Do these faults. Gives counts of what happened; a broken promise is an AssertionError.

    Faults of the network and the disk need a process that runs in its own network.
    """
    settings = {"redis_timeout_seconds": 0.8, "alert_retention": 1_000_000, "tail_ticks": 256, "workers": 2}
    with ExitStack() as stack:
        machines = {}
        if isolation.is_in_own_network():
            machines = {"new_host": stack.enter_context(isolation.network()), "disk_megabytes": 400}
        store = stack.enter_context(servers.store(kind, replicas=replicas, **machines))
        services = [
            stack.enter_context(servers.service(redis_url=store.url, **settings)) for _ in range(instances)
        ]
        services[0].push(workload.MODEL)
        services[0].http.put("/v1/policies/p", json={"streams": "shuffled/*", "lateness": LATENESS})
        store.each("WAIT", int(replicas), 10_000)
        may_lose = replicas or not set(faults) <= {*HARMLESS, "hang_worker"}
        trial = Trial(store, services, seed, streams, TICKS_PER_FAULT * (len(faults) + 10), not may_lose)
        asyncio.run(trial.run(faults, say))
        trial.judge(may_lose)
        return trial.counts


class Trial:
    def __init__(self, store, services, seed, streams, length, shuffle):
        self.counts = Counter()
        self._services = services
        self._faults = Faults(store, services, self._cut_clients, random.Random(seed))
        self._random = random.Random(seed)
        self._values = {f"line/{n}": workload.generate([seed, n], length) for n in range(streams)}
        self._shuffled = {
            f"shuffled/{n}": workload.generate([seed, n, 1], length) for n in range(3 * shuffle)
        }
        self._sent = dict.fromkeys(self._shuffled, 0)
        self._furthest = dict.fromkeys(self._values, 0)  # the end of the furthest batch ever sent
        self._heard = [[], [], []]  # per subscriber: alerts and GAPs
        self._sockets = set()
        self._is_ending = False

    async def run(self, faults, say):
        self._loop = asyncio.get_running_loop()
        async with httpx.AsyncClient(timeout=30, trust_env=False) as self._http, asyncio.TaskGroup() as tasks:
            followers = [self._subscribe(self._heard[0]), self._subscribe(self._heard[1])]
            followers = [tasks.create_task(follower) for follower in (*followers, self._poll(self._heard[2]))]
            names = list(self._values)
            senders = [
                tasks.create_task(self._send(name, over_websocket=number % 2))
                for number, name in [*enumerate(names), *((1, name) for name in names[::4])]
            ]
            senders += [tasks.create_task(self._send_shuffled(name)) for name in self._shuffled]
            for number, fault in enumerate(faults, 1):
                await self._await_progress()
                say(f"fault {number} of {len(faults)}: {fault}")
                await asyncio.to_thread(getattr(self._faults, fault))
                self.counts["faults"] += 1
            await asyncio.to_thread(self._faults.await_rest)  # a sender that has ended learns of no loss
            await self._await_progress()
            self._is_ending = True
            await asyncio.wait_for(asyncio.gather(*senders), PATIENCE_SECONDS)
            await asyncio.wait_for(self._await_last_words(), 2 * PATIENCE_SECONDS)
            for follower in followers:
                follower.cancel()

    def judge(self, may_lose):
        kept = workload.logged(self._services[0])
        for name, values in self._values.items():
            expected = workload.scanned(values[: self._furthest[name]])
            assert expected, f"{name} raised no alert, so nothing was tested"
            assert kept[name] == expected, f"the log of {name} differs from scan"
            self._judge_occurrences(name, values, expected)
            for heard in self._heard:
                own = [
                    e if e is GAP else workload.content(e) for e in heard if e is GAP or e["stream"] == name
                ]
                self.counts["alerts missed, after a gap"] += missed_after_gaps(own, expected)
            self.counts["ticks"] += self._furthest[name]
            self.counts["alerts"] += len(expected)
        for name, values in self._shuffled.items():
            count = self._services[0].http.get(f"/v1/streams/{name}").json()["next"]
            assert count == self._sent[name] - 1 > 0, f"{name} lost ticks"  # the newest still waits
            assert kept[name] == workload.scanned(values[:count], times_of(np.arange(count))), name
            self.counts["shuffled ticks"] += count
        assert may_lose or not (self.counts["409"] or self.counts["gaps"]), self.counts

    def _judge_occurrences(self, name, values, expected):
        """The latest are all there, once each and with their ticks. A full store may have cost older ones."""
        http, query = self._services[0].http, {"stream": name, "status": ["matched", "faded"], "limit": 50}
        kept = http.get("/v1/occurrences", params=query).json()["occurrences"]
        ends = [alert for alert in expected if alert["status"] != "forming"]
        found = sorted(
            (workload.content(own["alerts"][-1]) for own in kept), key=lambda alert: alert["index"]
        )
        assert found == ends[-50:], f"the occurrences of {name} differ from its alerts"
        for own in kept:
            evidence = http.get(f"/v1/occurrences/{own['id']}").json()["evidence"]
            first, ticks = evidence["start"], evidence["values"]["value"]
            assert first <= own["start"] <= own["end"] < first + len(ticks), own
            assert ticks == workload.as_list(values[first : first + len(ticks)]), own

    async def _await_progress(self):
        """Wait until every stream moves again, which shows that the service recovered by itself."""
        before, began = dict(self._furthest), time.monotonic()
        while any(self._furthest[name] < before[name] + 200 for name in before):
            assert time.monotonic() < began + PATIENCE_SECONDS, "the service did not recover"
            await asyncio.sleep(0.05)

    async def _await_last_words(self):
        """Give every stream one last shape. Alerts are in order, so who heard that one has heard all."""
        ending = [0.0] * 100 + workload.BUMP.tolist() + [0.0] * 100
        for name, values in self._values.items():
            start = self._furthest[name]
            values[start : start + len(ending)] = ending
            self._furthest[name] += len(ending)
            await self._send(name, over_websocket=False, position=start)
        for name, values in self._values.items():
            last = workload.scanned(values[: self._furthest[name]])[-1]
            await asyncio.to_thread(self._await_hearing, name, last["index"])

    def _await_hearing(self, name, index):
        def is_last(entry):
            return entry is not GAP and (entry["stream"], entry["index"]) == (name, index)

        servers.wait_for(
            lambda: all(any(map(is_last, reversed(heard))) for heard in self._heard),
            f"every subscriber to hear the last alert of {name}",
            PATIENCE_SECONDS,
        )

    async def _send(self, name, over_websocket, position=0):
        while True:
            with suppress(*BROKEN):
                async with self._line(name, over_websocket) as exchange:
                    while True:
                        end = position + self._random.randint(1, 60)
                        end = min(end, self._furthest[name]) if self._is_ending else end
                        self._furthest[name] = max(self._furthest[name], end)
                        start = min(position, end - 1)
                        values = workload.as_list(self._values[name][start:end])
                        reply = await exchange({"offset": start, "values": values})
                        status = reply.get("status", 200)
                        assert status in (200, 409, 503), reply
                        self.counts[str(status)] += 1
                        position = reply.get("next", position)
                        if self._is_ending and status == 200 and position == self._furthest[name]:
                            return
                        await asyncio.sleep(0.2 if status == 503 else 0.03)
            self.counts["reconnections"] += 1
            await asyncio.sleep(0.1)

    async def _send_shuffled(self, name):
        """Blocks of ticks, each in a random order and in random pieces. A tick far ahead then lets all go."""

        async def post(rows, times):
            batch = {"values": workload.as_list(self._shuffled[name][rows]), "times": times.tolist()}
            while True:
                with suppress(*BROKEN):
                    async with self._line(name, over_websocket=False) as exchange:
                        if (status := (await exchange(batch)).get("status", 200)) == 200:
                            return await asyncio.sleep(0.03)
                        assert status == 503
                await asyncio.sleep(0.1)

        random = np.random.default_rng(self._random.getrandbits(32))
        while not self._is_ending:
            rows = self._sent[name] + random.permutation(BLOCK)
            for piece in np.split(rows, np.unique(random.integers(1, BLOCK, 3))):
                await post(piece, times_of(piece))
            self._sent[name] += BLOCK
        await post([0], times_of(np.array([self._sent[name]])) + LATENESS)
        self._sent[name] += 1

    @asynccontextmanager
    async def _line(self, name, over_websocket):
        """A function that sends a batch and gives the reply."""

        async def post(batch):
            url = f"{self._random.choice(self._services).url}/v1/streams/{servers.quote(name, safe='')}/ticks"
            return (await self._http.post(url, json=batch)).json()

        async def frame(batch):
            await socket.send(json.dumps({"stream": name, **batch}))
            return json.loads(await socket.recv())

        if over_websocket:
            async with self._socket("/v1/ws/ticks") as socket:
                yield frame
        else:
            yield post

    async def _subscribe(self, heard):
        cursor = "earliest"
        while True:
            with suppress(*BROKEN):
                async with self._socket(f"/v1/ws/alerts?cursor={servers.quote(cursor)}") as socket:
                    async for text in socket:
                        message = json.loads(text)
                        cursor = message.get("cursor", cursor)
                        if message["type"] in ("alert", "gap"):
                            heard.append(message.get("alert", GAP))
                            self.counts["gaps"] += message["type"] == "gap"
            await asyncio.sleep(0.1)

    async def _poll(self, heard):
        cursor = "earliest"
        while True:
            with suppress(*BROKEN):
                url = self._random.choice(self._services).url
                reply = await self._http.get(f"{url}/v1/alerts", params={"cursor": cursor, "limit": 1000})
                if reply.status_code != 503:
                    page = reply.raise_for_status().json()
                    heard += [GAP] * page["gap"] + page["alerts"]
                    self.counts["gaps"] += page["gap"]
                    cursor = page["cursor"]
            await asyncio.sleep(0.2)

    @asynccontextmanager
    async def _socket(self, path):
        async with connect(self._random.choice(self._services).ws_url + path, proxy=None) as socket:
            self._sockets.add(socket)
            try:
                yield socket
            finally:
                self._sockets.discard(socket)

    def _cut_clients(self):
        self._loop.call_soon_threadsafe(lambda: [socket.transport.abort() for socket in self._sockets])


def missed_after_gaps(heard, expected):
    """Check one stream's alerts as a subscriber heard them: none made up, and none left out in silence.

    Gives the number that it never heard, each of which a gap had announced.
    """
    places = {json.dumps(alert, sort_keys=True): place for place, alert in enumerate(expected)}
    seen, due, was_warned = set(), 0, False
    for entry in heard:
        if entry is GAP:
            was_warned = True
            continue
        place = places.get(json.dumps(entry, sort_keys=True))
        assert place is not None, f"scan has no such alert: {entry}"
        assert place <= due or was_warned, f"{place - due} alerts were left out in silence before {entry}"
        seen.add(place)
        if place >= due:
            due, was_warned = place + 1, False
    assert due == len(expected), "the last alerts never came"
    return len(expected) - len(seen)
