"""Long work that takes turns with the event loop.

A thread alone is not enough for work that holds the GIL. The loop gives the GIL up after every callback
and must then wait for it, so beside a busy thread it serves a request or two per millisecond at best.
"""

import asyncio
import sys
import threading
import time
from collections import deque
from collections.abc import Callable
from typing import Any, TypeVar
from weakref import WeakKeyDictionary

from pydantic import BaseModel
from pydantic_core import to_json

from foreshape.alerts import Alert

Result = TypeVar("Result")
Pause = Callable[[], object]

TURN_SECONDS = 0.002  # the longest that any work keeps the event loop

_LONGEST_PAUSE_SECONDS = 0.01  # so that the work also ends beside a loop that is always busy
_AT_ONCE_CELLS = 50_000
_PIECE_ITEMS = 4096
_TURN_CELLS = 4_000_000  # a turn at worst; less is not worth the trip to a thread

_Call = tuple[Callable[[], Any], asyncio.Future[Any]]
_queues: WeakKeyDictionary[asyncio.AbstractEventLoop, deque[_Call]] = WeakKeyDictionary()


async def run_by_size(cells: float, call: Callable[[], Result]) -> Result:
    """Do work that takes as long as updating so many cells: at once, in its turn, or in a thread."""
    if cells <= _AT_ONCE_CELLS:
        return call()
    return await (in_turn(call) if cells <= _TURN_CELLS else asyncio.to_thread(call))


def in_turn(call: Callable[[], Result]) -> asyncio.Future[Result]:
    """Make a short call on the loop. However many wait, they take a turn's time between its other work."""
    loop = asyncio.get_running_loop()
    if loop not in _queues:
        _queues[loop] = deque()
        loop.call_soon(_take_turn, loop)
    _queues[loop].append((call, result := loop.create_future()))
    return result


async def after_turns(most_seconds: float) -> None:
    """Let the calls that wait for their turn go first, for at most so long."""
    loop, end = asyncio.get_running_loop(), time.monotonic() + most_seconds
    while loop in _queues and time.monotonic() < end:  # noqa: ASYNC110  (each pass of the loop is a turn)
        await asyncio.sleep(0)


def _take_turn(loop: asyncio.AbstractEventLoop) -> None:
    queue, end = _queues[loop], time.monotonic() + TURN_SECONDS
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


def go_on() -> None:
    """The pause of work that is too small to need any."""


async def run_cooperatively(work: Callable[[Pause], Result]) -> Result:
    """Run `work(pause)` in a thread. It calls `pause()` often, which after each turn waits for the loop."""
    loop, due = asyncio.get_running_loop(), time.monotonic() + TURN_SECONDS

    def pause() -> None:
        nonlocal due
        if time.monotonic() > due:
            served = threading.Event()
            loop.call_soon_threadsafe(served.set)
            served.wait(_LONGEST_PAUSE_SECONDS)
            due = time.monotonic() + TURN_SECONDS

    return await asyncio.to_thread(work, pause)


async def run_with_pauses(call: Callable[[], Result]) -> Result:
    """As `run_cooperatively`, for code that knows of no pause. It gets one at each function that it calls."""

    def work(pause: Pause) -> Result:
        sys.setprofile(lambda *_: pause())
        try:
            return call()
        finally:
            sys.setprofile(None)

    return await run_cooperatively(work)


async def json_of(value: object) -> bytes:
    """The JSON of what may be large. Dicts and lists are written in pieces, and a model in one."""

    def write(part: object, pause: Pause) -> bytes:
        pause()
        if isinstance(part, dict):
            return b"{%s}" % b",".join(
                b"%s:%s" % (to_json(key), write(own, pause)) for key, own in part.items()
            )
        if isinstance(part, list) and part:
            step = 1 if isinstance(part[0], BaseModel) else _PIECE_ITEMS
            pieces = (tuple(part[start : start + step]) for start in range(0, len(part), step))
            return b"[%s]" % b",".join(write(piece, pause)[1:-1] for piece in pieces)
        return to_json(part)

    return await run_cooperatively(lambda pause: write(value, pause))


async def dumped(alerts: list[Alert]) -> list[bytes]:
    """The JSON of each, written on the loop a turn at a time."""
    texts, began = [], time.monotonic()
    for alert in alerts:
        texts.append(alert.model_dump_json().encode())
        if time.monotonic() - began > TURN_SECONDS:
            await asyncio.sleep(0)
            began = time.monotonic()
    return texts
