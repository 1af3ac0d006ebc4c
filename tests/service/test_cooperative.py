"""Long work lets the event loop do its own."""

import asyncio
import itertools
import threading
from functools import partial
from types import SimpleNamespace

import pytest
from pydantic_core import to_json

import foreshape
from foreshape_service import cooperative
from tests.workload import MODEL, generate


def test_a_thread_waits_at_each_pause_for_what_the_loop_has_ready(monkeypatch):
    monkeypatch.setattr(cooperative, "_LONGEST_PAUSE_SECONDS", 60)
    monkeypatch.setattr(cooperative, "TURN_SECONDS", -1)

    async def test():
        loop, done = asyncio.get_running_loop(), []

        def work(pause):
            for number in range(100):
                assert len(done) == number
                loop.call_soon_threadsafe(done.append, number)
                pause()
            return len(done)

        assert await cooperative.run_cooperatively(work) == 100

    asyncio.run(test())


def test_a_loop_that_stands_still_does_not_stop_the_thread(monkeypatch):
    monkeypatch.setattr(cooperative, "TURN_SECONDS", -1)

    async def test():
        ended = threading.Event()
        work = asyncio.create_task(
            cooperative.run_cooperatively(lambda pause: (pause(), pause(), ended.set()))
        )
        await asyncio.sleep(0)
        assert ended.wait(30)
        await work

    asyncio.run(test())


def test_others_run_while_many_alerts_are_written():
    alerts = foreshape.Recognizer(MODEL).update(generate(1, 5000))[:10] * 2000

    async def test():
        other = asyncio.create_task(asyncio.sleep(0))
        texts = await cooperative.dumped(alerts)
        assert other.done()
        assert list(map(foreshape.Alert.model_validate_json, texts[-10:])) == alerts[:10]
        assert len(texts) == 20_000

    asyncio.run(test())


def test_calls_in_turn_keep_their_order_and_let_others_run_between(monkeypatch):
    clock = itertools.count(0, cooperative.TURN_SECONDS / 3)
    monkeypatch.setattr(cooperative, "time", SimpleNamespace(monotonic=lambda: next(clock)))

    async def test():
        done = []
        calls = [cooperative.in_turn(partial(done.append, number)) for number in range(50)]
        failing = cooperative.in_turn(lambda: 1 / 0)
        await asyncio.sleep(0)
        assert 0 < len(done) < 5
        await asyncio.gather(*calls)
        assert done == list(range(50))
        with pytest.raises(ZeroDivisionError):
            await failing

    asyncio.run(test())


def test_json_in_pieces_is_the_json_of_the_whole():
    alerts = foreshape.Recognizer(MODEL).update(generate(1, 600))
    value = {'a"': {"long": [0.5, None] * 5000, "empty": [], "none": None}, "alerts": alerts, "b": {}}
    assert asyncio.run(cooperative.json_of(value)) == to_json(value)


@pytest.mark.parametrize(("most_seconds", "all_go_first"), [(60, True), (0, False)])
def test_waiting_turns_go_first_for_a_bounded_time(monkeypatch, most_seconds, all_go_first):
    clock = itertools.count()
    monkeypatch.setattr(cooperative, "time", SimpleNamespace(monotonic=lambda: next(clock) / 1000))

    async def test():
        calls = [cooperative.in_turn(int) for _ in range(100)]
        await cooperative.after_turns(most_seconds)
        assert all(call.done() for call in calls) == all_go_first
        await asyncio.gather(*calls)

    asyncio.run(test())
