"""The promises about batching and workers, on several services in one process that share a real store."""

import asyncio
import signal

import numpy as np
import pytest

import foreshape
from foreshape.recording import Recording
from foreshape_service.engine.service import Service
from foreshape_service.errors import ServiceError
from foreshape_service.settings import Settings
from foreshape_service.store.alerts import Filter
from foreshape_service.store.keys import Keys
from tests.workload import BUMP, MODEL, content, generate, scanned


def ticks(values, times=None, channels=("value",)):
    return Recording(np.array(values, float).reshape(-1, len(channels)), channels, times)


def contents(alerts):
    return [content(alert.model_dump(mode="json")) for alert in alerts]


@pytest.mark.parametrize("settings", [{}, {"cache_bytes": 1}, {"tail_ticks": 16}], ids=str)
def test_any_worker_takes_any_batch_with_or_without_times(run, settings):
    random, values = np.random.default_rng(7), generate(7, 12_000)

    async def test(*services):
        recognizer, offset = foreshape.Recognizer(MODEL), 0
        while offset < len(values):
            part = values[offset : offset + random.choice([1, 3, 40, 700], p=[0.3, 0.3, 0.37, 0.03])]
            times = (offset + np.arange(len(part))) * 10**9 if random.random() < 0.7 else None
            receipt = await random.choice(services).batcher.submit("s", ticks(part, times), offset)
            assert contents(receipt.alerts) == contents(recognizer.feed(part[:, None], times))
            offset = receipt.next

    run(test, workers=3, **settings)


def test_the_tail_is_always_the_last_ticks(run):
    random = np.random.default_rng(9)

    async def test(service):
        for stream in "abcdef":
            sent = 0
            while sent < 600:
                count = random.choice([1, 2, 7, 30, 99, 100, 130], p=[0.3, 0.3, 0.2, 0.14, 0.02, 0.02, 0.02])
                sent = (await service.batcher.submit(stream, ticks(sent + np.arange(count)))).next
                start, end = random.integers(0, sent + 1, 2).tolist()
                for asked, wanted in (((0,), range(sent)), ((start, end + 1), range(start, end + 1))):
                    kept = (await service.stream_index.require(stream, *asked)).ticks
                    assert kept.values[:, 0].tolist() == [n for n in wanted if sent - 100 <= n < sent]

    run(test, tail_ticks=100)


def test_a_stale_cache_never_answers_for_the_store(run):
    async def test(one, other):
        await one.batcher.submit("s", ticks([1]))
        await other.batcher.submit("s", ticks([2, 3]))
        assert (await one.batcher.submit("s", ticks([4]), 3)).next == 4
        await one.stream_index.delete("s")
        assert (await other.batcher.submit("s", ticks([9]), 0)).accepted == 1

    run(test, workers=2)


def test_a_worker_tells_another_history_from_more_ticks(run, store):
    state, tail, _ = Keys("foreshape:").stream("s")

    async def test(one, other):
        await one.batcher.submit("s", ticks([0]))
        async with one.store.guard() as redis:
            saved = {key: await redis.dump(key) for key in (state, tail)}
            await other.batcher.submit("s", ticks([0]))
            await one.batcher.submit(
                "s", ticks(np.zeros(10))
            )  # having lost a race, it asks first from now on
            for key, value in saved.items():  # as after a failover
                await redis.restore(key, 0, value, replace=True)
        await other.batcher.submit("s", ticks(BUMP[:12]))
        receipt = await one.batcher.submit("s", ticks([*BUMP[12:], *[0] * 10]))
        assert contents(receipt.alerts)[-1] == scanned([0, *BUMP, *[0] * 10])[-1]

    run(test, workers=2)


def test_the_cache_keeps_to_its_bound(run):
    values = generate(8, 600)

    async def test(service):
        alerts = []
        for start in range(0, 600, 100):
            replies = [service.batcher.submit(f"s{n}", ticks(values[start : start + 100])) for n in range(50)]
            alerts += (await asyncio.gather(*replies))[0].alerts
            assert 50_000 < service.batcher.cache.nbytes <= 100_000
        assert contents(alerts) == scanned(values)

    run(test, cache_bytes=100_000)


def test_thousands_of_streams_that_miss_the_cache_share_round_trips(run, store):
    def scripts_run():
        return sum(
            stats.get("cmdstat_evalsha", {}).get("calls", 0)
            for stats in (node.client.info("commandstats") for node in store.nodes)
        )

    async def test(*services):
        for offset, service in enumerate(services):  # new streams, and then as after a restart
            await asyncio.gather(*(service.batcher.submit(f"s{n}", ticks([0]), offset) for n in range(3000)))
        assert 0 < scripts_run() < 2000

    run(test, workers=2)


def test_a_burst_of_new_streams_stops_at_the_limit(run):
    async def test(service):
        holes = [service.batcher.submit(f"hole{n}", ticks([0]), 5) for n in range(30)]
        replies = [service.batcher.submit(f"s{n}", ticks([0])) for n in range(300)]
        results = await asyncio.gather(*holes, *replies, return_exceptions=True)
        assert sum(isinstance(result, ServiceError) for result in results[30:]) == 250
        assert await service.stream_index.count() == 50

    run(test, max_streams=50)


def test_a_loose_batch_adds_channels_and_the_past_is_missing_in_them(run):
    async def test(one, other):
        model = MODEL.model_copy(update={"channels": ["x"]})
        await one.models.put("shapes", model.to_json().encode())
        await one.batcher.submit("s", ticks(BUMP[:18], channels=("x",)), loose=True)
        await one.batcher.submit("s", ticks([7, BUMP[18]], channels=("y", "x")), loose=True)
        receipt = await other.batcher.submit("s", ticks([*BUMP[19:], *[0] * 10], channels=("x",)), loose=True)
        assert contents(receipt.alerts) == scanned([*BUMP, *[0] * 10], model=model)[1:]
        kept = (await one.stream_index.require("s", 17, 20)).ticks
        assert kept.channels == ("x", "y")
        np.testing.assert_array_equal(kept.values, np.transpose([BUMP[17:20], [np.nan, 7, np.nan]]))

    run(test, workers=2)


def test_a_checkpoint_is_written_when_ticks_gather_and_at_shutdown(run):
    async def first(service):
        await service.batcher.submit("s", ticks(np.zeros(600)))
        await service.batcher.submit("s", ticks(np.zeros(100)))
        assert (await service.stream_index.read("s")).head.checkpoint_at == 600

    async def second(service):
        assert (await service.stream_index.read("s")).head.checkpoint_at == 700

    run(first)
    run(second)


@pytest.mark.parametrize(
    ("workers", "settings", "written"),
    [
        (1, {}, [1, 1, 1, 1, 5, 5]),
        (1, {"tail_ticks": 2000}, [1, 1, 3, 3, 5, 5]),
        (2, {}, [1, 2, 3, 4, 5, 6]),
    ],
)
def test_large_batches_share_a_checkpoint_while_one_worker_has_them(run, workers, settings, written):
    values = generate(7, 6000)[:6000]

    async def test(*services):
        alerts = []
        for turn, part in enumerate(np.split(values, 6)):
            alerts += (await services[turn % workers].batcher.submit("s", ticks(part))).alerts
            assert (await services[0].stream_index.read("s")).head.checkpoint_at == 1000 * written[turn]
        assert contents(alerts) == scanned(values)

    run(test, workers, **settings)


def test_a_damaged_checkpoint_costs_the_open_alert_but_not_the_stream(run):
    async def test(one, other):
        await one.batcher.submit("s", ticks([*np.zeros(600), *BUMP[:18]]))
        async with one.store.guard() as redis:
            key = one.store.keys.stream("s")[0]
            await redis.hset(key, "checkpoint", (await redis.hget(key, "checkpoint"))[:-9] + bytes(9))
        receipt = await other.batcher.submit("s", ticks([*BUMP[18:], *[0] * 10]))
        assert [alert.status for alert in receipt.alerts] == ["faded", "forming", "matched"]

    run(test, workers=2)


def test_a_registry_that_lost_its_last_writes_blocks_nobody(run):
    async def test(one, other):
        await one.batcher.submit("s", ticks(BUMP[:18]))
        async with one.store.guard() as redis:
            await redis.delete(*one.store.keys.registry)
        await one.models.current()
        assert (await other.batcher.submit("s", ticks([0]))).next == 19
        entries, _ = await one.log.page(await one.log.resolve("earliest"), Filter(), 10)
        assert [entry.status for entry in entries] == ["forming", "faded"]

    run(test, workers=2)


def test_a_batch_refused_while_the_store_stood_still_does_not_land_later(run, store):
    async def test(service):
        await service.batcher.submit("s", ticks([1]))
        for node in store.nodes:
            node.process.send_signal(signal.SIGSTOP)
        try:
            with pytest.raises(ServiceError, match="did not answer"):
                await service.batcher.submit("s", ticks([2]))
            await asyncio.sleep(0.05)
        finally:
            for node in store.nodes:
                node.process.send_signal(signal.SIGCONT)
        assert (await service.batcher.submit("s", ticks([2]))).next == 2

    run(test, redis_timeout_seconds=1)


def test_a_batch_is_stored_even_if_it_comes_before_the_models_were_ever_read(store):
    async def test():
        service = Service(Settings(redis_url=store.url))  # as one that started while the store was down
        try:
            await service.batcher.submit("s", ticks([1, 2]))
            assert (await service.stream_index.require("s")).head.next == 2
        finally:
            await service.store.close()

    asyncio.run(test())
