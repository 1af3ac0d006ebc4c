"""Sharing the work of learning among cores, so that the model is the same on any number of them.

A task is offered to the spare threads, and whoever needs its result runs it if none has taken it. If one
has, the thread that waits takes other tasks meanwhile, which an executor cannot arrange. So tasks may offer
tasks of their own, and with one core everything runs in the caller, in order. A task draws no random number
that another could, and spends its time in numpy or in kernels, which release the GIL.
"""

import threading
from collections import deque
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import CancelledError, Future
from contextlib import ExitStack, contextmanager
from contextvars import ContextVar, copy_context
from functools import partial
from typing import Any, TypeVar

from joblib import cpu_count
from threadpoolctl import threadpool_limits

Item = TypeVar("Item")
Result = TypeVar("Result")

_MOST_THREADS = 8  # there are seldom more tasks, and each holds its own arrays


class _Tasks:
    """Those that no thread has taken yet, the oldest first."""

    def __init__(self) -> None:
        self._waiting: dict[Future[Any], Callable[[], Any]] = {}
        self._changed = threading.Condition()
        self._is_closed = False

    def add(self, task: Callable[[], Result]) -> Future[Result]:
        with self._changed:
            if self._is_closed:
                raise CancelledError
            self._waiting[future := Future[Result]()] = task
            self._changed.notify_all()
        return future

    def withdraw(self, future: Future[Any]) -> bool:
        with self._changed:
            return self._waiting.pop(future, None) is not None

    def work(self, until: Future[Any] | None = None) -> None:
        """Run tasks until that one is done, or else until they are closed."""

        def is_over() -> bool:
            return until.done() if until else self._is_closed

        while True:
            with self._changed:
                self._changed.wait_for(lambda: is_over() or self._waiting)
                if is_over():
                    return
                task = self._waiting.pop(future := next(iter(self._waiting)))
            try:
                future.set_result(task())
            except Exception as error:
                future.set_exception(error)
            finally:
                future.cancel()  # if an interrupt has left it unfinished
                with self._changed:
                    self._changed.notify_all()

    def close(self) -> None:
        with self._changed:
            self._is_closed = True
            while self._waiting:
                self._waiting.popitem()[0].cancel()
            self._changed.notify_all()


_tasks: ContextVar[_Tasks | None] = ContextVar("tasks", default=None)


@contextmanager
def using_cores(jobs: int | None) -> Iterator[None]:
    """Let the block use that many cores, or all. If it fails, each running task ends at its next offer."""
    spare, tasks = min(jobs or cpu_count(), _MOST_THREADS) - 1, _Tasks()
    with ExitStack() as stack:
        stack.enter_context(threadpool_limits(1))  # how BLAS rounds depends on its number of threads
        stack.callback(_tasks.reset, _tasks.set(tasks if spare else None))
        for _ in range(spare):
            (thread := threading.Thread(target=tasks.work, name="learn")).start()
            stack.callback(thread.join)
        stack.callback(tasks.close)
        yield


def offered(task: Callable[[], Result]) -> Callable[[], Result]:
    """Let a spare core begin the task. Call what is returned, once, for its result or its exception."""
    if (tasks := _tasks.get()) is None:
        return task
    future = tasks.add(partial(copy_context().run, task))

    def result() -> Result:
        if tasks.withdraw(future):
            return task()
        tasks.work(until=future)
        return future.result()

    return result


def side_by_side(function: Callable[[Item], Result], items: Iterable[Item]) -> Iterator[Result]:
    """As `map`. The caller works from the first item on, and spare cores from the last."""
    tasks = [partial(function, item) for item in items]
    waiting = deque(offered(task) for task in reversed(tasks))
    while waiting:
        yield waiting.pop()()
