"""Followers get every alert that they want, whether they sleep or not, and cost nothing for the others."""

import asyncio
from contextlib import AsyncExitStack

import numpy as np
import pytest

from foreshape.recording import Recording
from foreshape_service.store.alerts import Filter
from tests.workload import BUMP

WHOLE = np.array([*BUMP, *[0] * 10])


def raise_alerts(service, stream, occurrences=1):
    return service.batcher.submit(stream, Recording(np.tile(WHOLE, occurrences)[:, None], ("value",), None))


async def take(entries, count):
    async with asyncio.timeout(60):
        return [await anext(entries) for _ in range(count)]


@pytest.mark.parametrize("settings", [{}, {"feed_bytes": 8000}, {"partitions": 64}], ids=str)
def test_sleepers_miss_nothing_and_can_resume_from_any_cursor(run, settings):
    filters = [
        Filter(),
        Filter(streams=["a/1"]),
        Filter(streams=["a/*", "*/2"], statuses=["matched"]),
        Filter(models=["shapes"]),
        Filter(streams=["b/[12]", "a/3"], models=["shapes"]),
    ]

    async def follow(service, wanted, cursor, got):
        async with service.feed.follow(cursor, wanted, sleeps=True) as entries:
            async for entry in entries:
                got.append((entry.json, str(cursor)))

    async def test(service):
        random, start, got = (
            np.random.default_rng(0),
            str(await service.log.resolve(None)),
            [[] for _ in filters],
        )
        tasks = [
            asyncio.create_task(follow(service, wanted, service.log.parse(start), own))
            for wanted, own in zip(filters, got, strict=True)
        ]
        for _ in range(60):  # a burst is more than a sleeper is called for
            name = f"{random.choice(['a', 'b'])}/{random.integers(5)}"
            await raise_alerts(service, name, random.choice([1, 100], p=[0.9, 0.1]))
        for wanted, own in zip(filters, got, strict=True):
            expected, _ = await service.log.page(service.log.parse(start), wanted, 10_000)
            async with asyncio.timeout(60):
                while len(own) < len(expected):  # noqa: ASYNC110
                    await asyncio.sleep(0.01)
            assert sorted(text for text, _ in own) == sorted(entry.json for entry in expected) != []
            for place in range(0, len(own), 1 + len(own) // 5):
                rest, gap = await service.log.page(service.log.parse(own[place][1]), wanted, 10_000)
                assert not gap
                assert sorted(entry.json for entry in rest) == sorted(text for text, _ in own[place + 1 :])
        for task in tasks:
            task.cancel()
        await asyncio.wait(tasks)

    run(test, **settings)


def test_an_alert_is_not_shown_to_sleepers_that_want_other_streams(run):
    shown = []

    class Counting(Filter):
        def concerns(self, entry):
            shown.append(entry)
            return super().concerns(entry)

    async def test(service):
        async with AsyncExitStack() as stack:
            followers = []
            for number in range(100):
                wanted, cursor = Counting(streams=[f"site{number}/*"]), await service.log.resolve(None)
                followers.append(
                    await stack.enter_async_context(service.feed.follow(cursor, wanted, sleeps=True))
                )
            for _ in range(2):  # by then, all have caught up
                waiting = [asyncio.create_task(take(own, 2)) for own in followers]
                await asyncio.gather(*(raise_alerts(service, f"site{number}/s") for number in range(100)))
                await asyncio.gather(*waiting)
            waiting = [asyncio.create_task(take(own, 20)) for own in followers]
            shown.clear()
            await asyncio.gather(*(raise_alerts(service, f"site{number}/s", 10) for number in range(100)))
            for number, entries in enumerate(await asyncio.gather(*waiting)):
                assert {entry.stream for entry in entries} == {f"site{number}/s"}
            assert len(shown) < 10 * 2000  # of 100 * 2000

    run(test)


def test_a_follower_that_read_from_a_store_that_lags_reads_again(run, monkeypatch):
    async def test(service):
        cursor, read = await service.log.resolve(None), service.log.read
        raised = (await raise_alerts(service, "behind")).alerts
        known = await service.log.last_ids()

        async def read_lagging(cursor, wanted):
            """It has nothing until the feed has seen all that there is, and once more."""
            if service.feed._ids == known:
                monkeypatch.undo()
                return
            async for entry in read(await service.log.resolve(None), wanted):
                yield entry

        monkeypatch.setattr(service.log, "read", read_lagging)
        async with service.feed.follow(cursor, Filter(), sleeps=True) as entries:
            assert [entry.status for entry in await take(entries, 2)] == [alert.status for alert in raised]

    run(test)
