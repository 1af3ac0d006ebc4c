"""Sharing the work of learning among cores, so that the model is the same on any number of them.

A task is offered to the spare threads, and whoever needs its result runs it if none has taken it. So tasks
may offer tasks of their own, and with one core everything runs in the caller, in order. A task draws no
random number that another could, and spends its time in numpy or in kernels, which release the GIL.
"""

from collections import deque
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack, contextmanager
from contextvars import ContextVar, copy_context
from functools import partial
from typing import TypeVar

from joblib import cpu_count
from threadpoolctl import threadpool_limits

Item = TypeVar("Item")
Result = TypeVar("Result")

_MOST_THREADS = 8  # there are seldom more tasks, and each holds its own arrays
_spare: ContextVar[ThreadPoolExecutor | None] = ContextVar("spare", default=None)


@contextmanager
def using_cores(jobs: int | None) -> Iterator[None]:
    """Let the block use that many cores, or all. If it fails, each running task ends at its next offer."""
    spare = min(jobs or cpu_count(), _MOST_THREADS) - 1
    pool = ThreadPoolExecutor(spare, "learn") if spare else None
    with ExitStack() as stack:
        stack.enter_context(threadpool_limits(1))  # how BLAS rounds depends on its number of threads
        stack.callback(_spare.reset, _spare.set(pool))
        if pool:
            stack.callback(pool.shutdown, cancel_futures=True)
        yield


def offered(task: Callable[[], Result]) -> Callable[[], Result]:
    """Let a spare core begin the task. Call what is returned, once, for its result or its exception."""
    if (pool := _spare.get()) is None:
        return task
    future = pool.submit(copy_context().run, task)
    return lambda: task() if future.cancel() else future.result()


def side_by_side(function: Callable[[Item], Result], items: Iterable[Item]) -> Iterator[Result]:
    """As `map`. The caller works from the first item on, and spare cores from the last."""
    tasks = [partial(function, item) for item in items]
    waiting = deque(offered(task) for task in reversed(tasks))
    while waiting:
        yield waiting.pop()()
