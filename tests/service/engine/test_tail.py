"""The tail gives back the very ticks that it took, from its ring and from its blocks, in little memory."""

import numpy as np
import pytest

from foreshape.recording import Recording
from foreshape_service.engine.occurrences import Search
from foreshape_service.store.records import NO_TIME
from tests.workload import BUMP

EPOCH = 1_700_000_000 * 10**9


def submit(service, values, times=None, channels=("value",), **options):
    return service.batcher.submit("s", Recording(values.reshape(len(values), -1), channels, times), **options)


@pytest.mark.parametrize("tail", [100, 700, 3000])
def test_any_range_comes_back_bit_for_bit(run, tail):
    random, count = np.random.default_rng(tail), 12_000
    values = np.c_[random.normal(0, 0.1, count).round(2), random.normal(0, 1e9, count)]
    values[random.random(values.shape) < 0.05] = np.nan
    times = EPOCH + np.cumsum(random.integers(1, 10**9, count))

    async def test(*services):
        await services[0].models.delete("shapes")
        sent = 0
        while sent < count:
            part = slice(sent, sent + random.choice([1, 90, 255, 256, 3100], p=[0.4, 0.3, 0.14, 0.14, 0.02]))
            if untimed := random.random() < 0.2:
                times[part] = NO_TIME
            own = None if untimed else times[part]
            sent = (await submit(random.choice(services), values[part], own, ("a", "b"))).next
            for start, stop in [(0, count), sorted(random.integers(max(sent - tail - 9, 0), sent + 9, 2))]:
                stored = await services[0].stream_index.require("s", int(start), int(stop))
                assert stored.start == min(max(start, sent - tail), sent)
                kept = slice(stored.start, min(stop, sent))
                assert stored.packed_ticks == np.c_[times[kept], values[kept].view(np.int64)].tobytes()

    run(test, workers=2, tail_ticks=tail)


@pytest.mark.parametrize("timed", [False, True])
@pytest.mark.parametrize("size", [1, 1000])
def test_a_full_tail_takes_a_quarter_of_its_plain_size_and_leaves_nothing(run, store, size, timed):
    random, count = np.random.default_rng(0), 3100 if size == 1 else 25_000
    values = random.normal(20, 0.3, count).round(2)
    times = EPOCH + np.arange(count) * 10**9 + random.integers(0, 20, count) * 10**6
    tail = 2500 if size == 1 else 10_000

    async def test(service):
        for at in range(0, count, size):
            await submit(service, values[at : at + size], times[at : at + size] if timed else None)
        assert len((await service.stream_index.require("s", 0)).ticks) == tail
        keys = service.store.keys.stream("s")
        async with service.store.guard() as redis:
            used = sum([await redis.memory_usage(key, samples=0) or 0 for key in keys[1:]])
            assert used < 4 * tail + 4096
            await service.stream_index.delete("s")
            assert not await redis.exists(*keys)

    run(test, tail_ticks=tail)


def test_a_tail_that_is_sized_by_time_covers_it_and_then_lets_go(run):
    async def test(service):
        await service.models.put_policy("long", b'{"keep": 2000}')
        for step, least, most in [(10**9, 2001, 2600), (100 * 10**9, 300, 600)]:
            for _ in range(40):
                stored = await service.stream_index.read("s")
                last = stored.head.last_time if stored else EPOCH
                await submit(service, np.zeros(100), last + step * np.arange(1, 101))
            assert least <= len((await service.stream_index.require("s", 0)).ticks) <= most

    run(test, tail_ticks=300)


def test_a_new_channel_rewrites_the_blocks(run):
    async def test(service):
        await submit(service, np.arange(900.0), EPOCH + np.arange(900), ("a",))
        for at in range(900, 1500, 200):
            await submit(service, np.ones(200), EPOCH + at + np.arange(200), ("b",), loose=True)
        ticks = (await service.stream_index.require("s", 0)).ticks
        expected = [[a, np.nan] for a in range(900)] + [[np.nan, 1]] * 600
        np.testing.assert_array_equal(ticks.values, expected)

    run(test)


def test_a_commit_of_many_occurrences_keeps_the_ticks_of_each(run):
    values = np.tile([*BUMP, *[0] * 10], 600)

    async def test(service):
        matches = [own for own in (await submit(service, values)).alerts if own.status == "matched"]
        assert len(matches) == len([row async for row in service.occurrences.rows(Search())]) == 600
        for match in matches[::50]:
            _, first, ticks = await service.occurrences.kept(match.id)
            assert ticks.values[match.start - first : match.end + 1 - first, 0].tolist() == BUMP.tolist()

    run(test, tail_ticks=100)
