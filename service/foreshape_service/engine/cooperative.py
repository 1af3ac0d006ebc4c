"""Long work that takes turns with the event loop.

A thread alone is not enough for work that holds the GIL. The loop gives the GIL up after every callback
and must then wait for it, so beside a busy thread it serves a request or two per millisecond at best.
"""

import asyncio
import threading
import time
from collections import deque
from collections.abc import Callable, Iterable, Iterator
from typing import Any, TypeVar
from weakref import WeakKeyDictionary

from foreshape.alerts import Alert

Item = TypeVar("Item")
Result = TypeVar("Result")
Pause = Callable[[], object]

_TURN_SECONDS = 0.002
_LONGEST_PAUSE_SECONDS = 0.01  # so that the work also ends beside a loop that is always busy
_AT_ONCE_CELLS = 50_000
TURN_CELLS = 2_000_000  # about a millisecond; less is not worth the trip to a thread

_Call = tuple[Callable[[], Any], asyncio.Future[Any]]
_queues: WeakKeyDictionary[asyncio.AbstractEventLoop, deque[_Call]] = WeakKeyDictionary()


async def run_by_size(cells: float, call: Callable[[], Result]) -> Result:
    """Do work that takes as long as updating so many cells: at once, in its turn, or in a thread."""
    if cells <= _AT_ONCE_CELLS:
        return call()
    return await (in_turn(call) if cells <= TURN_CELLS else asyncio.to_thread(call))


def in_turn(call: Callable[[], Result]) -> asyncio.Future[Result]:
    """Make a short call on the loop. However many wait, they take a turn's time between its other work."""
    loop = asyncio.get_running_loop()
    if loop not in _queues:
        _queues[loop] = deque()
        loop.call_soon(_take_turn, loop)
    _queues[loop].append((call, result := loop.create_future()))
    return result


def _take_turn(loop: asyncio.AbstractEventLoop) -> None:
    queue, end = _queues[loop], time.monotonic() + _TURN_SECONDS
    while queue and time.monotonic() < end:
        call, result = queue.popleft()
        if not result.cancelled():
            try:
                result.set_result(call())
            except Exception as error:
                result.set_exception(error)
    if queue:
        loop.call_soon(_take_turn, loop)
    else:
        del _queues[loop]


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
