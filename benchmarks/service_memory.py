"""The store's bytes for a stream with a full tail and a checkpoint, by how its ticks came.

    python -m benchmarks.service_memory [--case FOLDER]

The figure is how far the store's `used_memory` falls when the streams' keys are deleted. The streams stop at
different ticks, so the mean covers all states of the ring. Values are the case's, or generated noise.
"""

import argparse
import asyncio

import numpy as np

from benchmarks.service_load import learned, one_corridor
from foreshape.recording import Recording
from foreshape_service.engine.service import Service
from foreshape_service.settings import Settings
from tests import servers

STREAMS, TICKS, STAGGER = 8, 11_000, 160
EPOCH = 1_700_000_000 * 10**9


async def bytes_of_a_stream(service, redis, values, times, size):
    async def fill(number):
        count = TICKS + STAGGER * number
        ticks = Recording(values[:count, None], ("value",), None if times is None else times[:count])
        for start in range(0, count, size):
            await service.batcher.submit(f"s{number}", ticks.part(start, start + size))

    await asyncio.gather(*map(fill, range(STREAMS)))
    keys = [key for number in range(STREAMS) for key in service.store.keys.stream(f"s{number}")]
    usage = sum(redis.memory_usage(key, samples=0) or 0 for key in keys)
    before, _, after = redis.pipeline().info("memory").delete(*keys).info("memory").execute()
    for number in range(STREAMS):
        service.batcher.cache.take(f"s{number}")
    return (before["used_memory"] - after["used_memory"]) / STREAMS, usage / STREAMS


async def measure(store, model, values):
    random, count = np.random.default_rng(0), TICKS + STAGGER * STREAMS
    regular, readings = EPOCH + 10**9 * np.arange(count), values.round(2)

    def jittered(unit, most):
        return regular + unit * random.integers(0, most // unit, count)

    rows = [
        ("no times, batches of 1,000", readings, None, 1000),
        ("no times, single ticks", readings, None, 1),
        ("regular times, batches of 1,000", readings, regular, 1000),
        ("times in ms, 50 ms of jitter, single ticks", readings, jittered(10**6, 50 * 10**6), 1),
        ("times in us, 10 ms of jitter, batches of 100", readings, jittered(1000, 10**7), 100),
        ("times in ns, 10 ms of jitter, batches of 100", readings, jittered(1, 10**7), 100),
        ("noise of deviation 5, regular times, the same", random.normal(20, 5, count).round(2), regular, 100),
        ("arbitrary doubles, regular times, the same", random.normal(size=count), regular, 100),
    ]
    service = Service(Settings(redis_url=store.url))
    async with service.running():
        await service.models.put("m", model.to_json().encode())
        print(f"{'Two decimals, in KB a stream':54}{'used_memory':>12}{'MEMORY USAGE':>14}")
        for name, *ticks in rows:
            used, usage = await bytes_of_a_stream(service, store.nodes[0].client, *ticks)
            print(f"{name:54}{used / 1000:12.1f}{usage / 1000:14.1f}", flush=True)


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("--case", help="a folder with train.csv.gz, train-labels.csv and test.csv.gz")
    case = parser.parse_args().case
    with servers.store("valkey", "--lazyfree-lazy-user-del", "no") as empty:
        asyncio.run(measure(empty, *(learned(case) if case else one_corridor())))
