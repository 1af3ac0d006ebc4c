"""Long work that takes turns with the event loop.

A thread alone is not enough for work that holds the GIL. The loop gives the GIL up after every callback
and must then wait for it, so beside a busy thread it serves a request or two per millisecond at best.
"""

import asyncio
import threading
import time
from collections.abc import Callable, Iterable, Iterator
from typing import TypeVar

from foreshape.alerts import Alert

Item = TypeVar("Item")
Result = TypeVar("Result")
Pause = Callable[[], object]

_TURN_SECONDS = 0.002
_LONGEST_PAUSE_SECONDS = 0.01  # so that the work also ends beside a loop that is always busy


async def run_cooperatively(work: Callable[[Pause], Result]) -> Result:
    """Run `work(pause)` in a thread. `pause()` waits until the loop has done all that was ready."""
    loop = asyncio.get_running_loop()

    def pause() -> None:
        served = threading.Event()
        loop.call_soon_threadsafe(served.set)
        served.wait(_LONGEST_PAUSE_SECONDS)

    return await asyncio.to_thread(work, pause)


def paced(items: Iterable[Item], pause: Pause, every: int) -> Iterator[Item]:
    """The items, with a pause after every so many."""
    for count, item in enumerate(items, 1):
        yield item
        if count % every == 0:
            pause()


async def dumped(alerts: list[Alert]) -> list[bytes]:
    """The JSON of each, written on the loop a turn at a time."""
    texts, began = [], time.monotonic()
    for alert in alerts:
        texts.append(alert.model_dump_json().encode())
        if time.monotonic() - began > _TURN_SECONDS:
            await asyncio.sleep(0)
            began = time.monotonic()
    return texts
