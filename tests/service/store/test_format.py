"""What a released version stored must open for ever.

`format-1.json` holds every key of a small store. A new format gets a new file beside it, from
`python -m tests.service.store.test_format`; the old ones stay as they are.
"""

import asyncio
import base64
import json
from pathlib import Path

import numpy as np
import pytest
from pydantic_core import to_json

from foreshape.recording import Recording
from foreshape_service.engine.occurrences import Search
from foreshape_service.engine.service import Service
from foreshape_service.settings import Settings
from foreshape_service.store import connection
from foreshape_service.store.alerts import Filter
from foreshape_service.store.connection import FORMAT
from foreshape_service.wire.occurrences import Judgement, Mark
from tests import servers
from tests.workload import BUMP, MODEL, as_list, generate

HERE = Path(__file__).parent
STREAM = "plant/温度"
OTHER = MODEL.model_copy(update={"patterns": MODEL.patterns[:1]})
BORDER_TIMES = {"start_time", "end_time"}  # newer than the stored alerts


def without_border_times(alert):
    return {field: value for field, value in alert.items() if field not in BORDER_TIMES}


def with_service(store, work, **settings):
    async def run():
        forever = {"stream_ttl_seconds": 1e9, "occurrence_ttl_seconds": 1e9}
        service = Service(Settings(redis_url=store.url, tail_ticks=64, **forever, **settings))
        async with service.running():
            return await work(service)

    return asyncio.run(run())


def submit(service, values, offset, *, waiting=False):
    times = 1_700_000_000 * 10**9 + (offset + np.arange(len(values))) * 10**6
    return service.batcher.submit(
        STREAM, Recording(np.array(values, float)[:, None], ("x",), times), None if waiting else offset
    )


async def all_that_is_kept(service):
    """The occurrences with their ticks, the versions and the mutes, as JSON."""
    found = [
        await service.occurrences.kept_of(row) async for row in service.occurrences.rows(Search(shadow=True))
    ]
    occurrences = [(own, first, ticks.values.tolist(), ticks.times.tolist()) for own, first, ticks in found]
    rest = await service.versions.listed("shapes"), service.models.snapshot.mutes
    return json.loads(to_json([occurrences, *rest], inf_nan_mode="null"))


@pytest.mark.parametrize("upgrade_seconds", [0, 3600])
@pytest.mark.parametrize("path", sorted(HERE.glob("format-*.json")), ids=lambda path: path.stem)
def test_a_stored_stream_goes_on_in_mid_pattern(store, path, upgrade_seconds, monkeypatch):
    monkeypatch.setattr(connection, "UPGRADE_SECONDS", upgrade_seconds)
    saved = json.loads(path.read_text())

    async def load(service):
        async with service.store.guard() as redis:
            for command in saved["commands"]:
                await redis.execute_command(*command[:2], *map(base64.b64decode, command[2:]))

    async def go_on(service):
        assert (await service.views.ticks(STREAM, -3, None)).values == {"x": saved["last"]}
        if "kept" in saved:
            assert await all_that_is_kept(service) == saved["kept"]
        cursor = await service.log.resolve(saved["cursor"])
        await submit(service, saved["rest"], saved["next"], waiting="waiting" in saved)
        await service.batcher.change(STREAM, lambda replica: replica.release(None))
        entries, gap = await service.log.page(cursor, Filter(), 100)
        assert not gap
        alerts = [json.loads(entry.json) for entry in entries]
        assert list(map(without_border_times, alerts)) == list(map(without_border_times, saved["alerts"]))
        assert alerts[-1].keys() >= BORDER_TIMES

        async with service.store.guard() as redis:  # workers of format 1 must be able to go on for a while
            state, _, blocks = service.store.keys.stream(STREAM)
            is_plain = (
                b"FSCP" in (await redis.hget(state, "checkpoint"))[8:12],
                not await redis.exists(blocks),
            )
        assert set(is_plain) == {path.stem == "format-1" and upgrade_seconds > 0}

        finished = next(alert for alert in alerts if alert["index"] >= saved["next"])
        occurrence, first, ticks = await service.occurrences.kept(finished["id"])
        assert (
            ticks.values[occurrence.start - first : occurrence.end + 1 - first, 0].tolist() == BUMP.tolist()
        )
        await service.models.put("shapes", OTHER.to_json().encode())
        assert await service.versions.model("shapes", MODEL.version) == MODEL

    with_service(store, load)
    with_service(store, go_on)


def test_the_current_format_has_its_fixture():
    assert (HERE / f"format-{FORMAT}.json").exists()


@pytest.mark.parametrize(
    ("commands", "words"),
    [
        ([("CONFIG", "SET", "maxmemory", "1gb", "maxmemory-policy", "allkeys-lru")], "noeviction"),
        ([("SET", "foreshape:format", FORMAT + 1)], "upgrade foreshape"),
        (
            [
                ("HSET", "foreshape:{models}:index", "new", '{"name": "new", "streams": "*", "digest": ""}'),
                ("HSET", "foreshape:{models}:files", "new", '{"format": 3}'),
            ],
            "cannot run the stored model 'new'",
        ),
    ],
)
def test_an_unfit_store_is_refused_at_the_start(commands, words):
    with servers.store("valkey") as store:
        for command in commands:
            store.each(*command)
        with pytest.raises(ValueError, match=words):
            with_service(store, lambda service: service.stream_index.count())


def commands_that_rebuild(redis):
    for key in sorted(redis.keys()):
        match redis.type(key):
            case b"string":
                rows = [("SET", redis.get(key))]
            case b"hash":
                rows = [("HSET", *pair) for pair in redis.hgetall(key).items()]
            case b"zset":
                rows = [
                    ("ZADD", b"%d" % score, name) for name, score in redis.zrange(key, 0, -1, withscores=True)
                ]
            case _:
                rows = [("XADD", id, *sum(fields.items(), ())) for id, fields in redis.xrange(key)]
        yield from (
            [name, key.decode(), *(base64.b64encode(one).decode() for one in rest)] for name, *rest in rows
        )


async def record(service, redis):
    """A checkpoint with an open alert, ticks after it, ticks that wait, and what later ones must raise."""
    first, rest = [*as_list(generate(1, 300)), *BUMP[:16]], [*BUMP[18:], *as_list(generate(2, 300))]
    await service.models.put("shapes", MODEL.to_json().encode())
    await service.models.put_shadow("shapes", OTHER.to_json().encode())
    await service.models.put_mute("overhaul", b'{"stream": "other/*", "until": "2200-01-01T00:00:00Z"}')
    cursor = str(await service.log.resolve("earliest"))
    await submit(service, first, 0)
    receipt = await submit(service, BUMP[16:18], len(first))
    assert (await service.stream_index.require(STREAM)).open
    oldest = (await service.occurrences.page(Search(), "", 100)).occurrences[-1]
    await service.occurrences.judge(oldest.id, Judgement(verdict="wrong", note="a test run"))
    await service.occurrences.mark(STREAM, Mark(start=270, end=280, label="saw"))
    await service.models.put_policy("slow", b'{"lateness": 600}')
    await submit(service, rest[:3], receipt.next, waiting=True)
    saved = {"commands": list(commands_that_rebuild(redis)), "cursor": cursor, "next": receipt.next + 3}
    saved["kept"] = await all_that_is_kept(service)
    await submit(service, rest[3:], receipt.next + 3, waiting=True)
    await service.batcher.change(STREAM, lambda replica: replica.release(None))
    entries, _ = await service.log.page(await service.log.resolve(cursor), Filter(), 100)
    alerts = [json.loads(entry.json) for entry in entries]
    return saved | {"last": BUMP[15:18].tolist(), "rest": rest[3:], "waiting": 3, "alerts": alerts}


if __name__ == "__main__":
    with servers.store("valkey") as empty:
        fixture = with_service(empty, lambda service: record(service, empty.nodes[0].client))
    (HERE / f"format-{FORMAT}.json").write_text(json.dumps(fixture) + "\n")
