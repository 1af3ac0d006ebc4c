"""Long work lets the event loop do its own."""

import asyncio
import threading

import foreshape
from foreshape_service.engine import cooperative
from tests.workload import MODEL, generate


def test_a_thread_waits_at_each_pause_for_what_the_loop_has_ready(monkeypatch):
    monkeypatch.setattr(cooperative, "_LONGEST_PAUSE_SECONDS", 60)

    async def test():
        loop, done = asyncio.get_running_loop(), []

        def work(pause):
            for number in cooperative.paced(range(100), pause, 10):
                assert len(done) >= number - number % 10
                loop.call_soon_threadsafe(done.append, number)
            return len(done)

        assert await cooperative.run_cooperatively(work) == 100

    asyncio.run(test())


def test_a_loop_that_stands_still_does_not_stop_the_thread():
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
