"""The client for plain code: the asyncio client, run on an event loop in a thread of its own.

So queued ticks leave and websockets stay alive while the caller does something else, and it
works where a loop is already running, as in a notebook.
"""

import asyncio
import functools
import threading
from collections.abc import Callable, Coroutine
from concurrent.futures import CancelledError
from typing import Any, Concatenate, Generic, ParamSpec, Self, TypeVar

from foreshape.alerts import Alert
from foreshape_service.client.asynchronous import AsyncClient
from foreshape_service.client.sending import AsyncSender
from foreshape_service.client.subscribing import AsyncSubscription, Gap

Inner = TypeVar("Inner")
Result = TypeVar("Result")
Wrapped = TypeVar("Wrapped")
Parameters = ParamSpec("Parameters")


class _Facade(Generic[Inner]):
    def __init__(self, inner: Inner, loop: asyncio.AbstractEventLoop) -> None:
        self._inner = inner
        self._loop = loop


def _blocking(
    method: Callable[Concatenate[Inner, Parameters], Coroutine[Any, Any, Result]],
) -> Callable[Concatenate[_Facade[Inner], Parameters], Result]:
    """A facade's form of a method, with the same parameters and docstring."""

    @functools.wraps(method)
    def call(self: _Facade[Inner], /, *args: Parameters.args, **kwargs: Parameters.kwargs) -> Result:
        if self._loop.is_closed():
            raise RuntimeError("the client is closed")
        future = asyncio.run_coroutine_threadsafe(method(self._inner, *args, **kwargs), self._loop)
        try:
            return future.result()
        finally:
            future.cancel()  # after Ctrl-C

    return call


def _wrapping(
    method: Callable[Concatenate[_Facade[Inner], Parameters], Result],
    facade: Callable[[Result, asyncio.AbstractEventLoop], Wrapped],
) -> Callable[Concatenate[_Facade[Inner], Parameters], Wrapped]:
    """The same, for a method whose result needs a facade too."""

    @functools.wraps(method)
    def call(self: _Facade[Inner], /, *args: Parameters.args, **kwargs: Parameters.kwargs) -> Wrapped:
        return facade(method(self, *args, **kwargs), self._loop)

    return call


class Sender(_Facade[AsyncSender]):
    """An `AsyncSender` for plain code, which `Client.sender` makes. It has the same methods."""

    send = _blocking(AsyncSender.send)
    add = _blocking(AsyncSender.add)
    flush = _blocking(AsyncSender.flush)
    __exit__ = _blocking(AsyncSender.__aexit__)

    def __enter__(self) -> Self:
        return self


class Subscription(_Facade[AsyncSubscription]):
    """An `AsyncSubscription` for plain code, which `Client.subscribe` makes. Use it in a `for` loop."""

    next = _blocking(AsyncSubscription.next)
    close = _blocking(AsyncSubscription.close)
    __exit__ = _blocking(AsyncSubscription.__aexit__)

    @property
    def cursor(self) -> str | None:
        return self._inner.cursor

    def __enter__(self) -> Self:
        return self

    def __iter__(self) -> Self:
        return self

    def __next__(self) -> Alert | Gap:
        try:
            return self.next()
        except (EOFError, CancelledError):  # it or its client was closed
            raise StopIteration from None


class Client(_Facade[AsyncClient]):
    """A client of one service, for plain code. Use it in a `with` block, or `close` it.

    It has the arguments and the methods of `AsyncClient`, without `await`. Threads may share one. Make a
    new one after a fork.
    """

    def __init__(
        self,
        url: str | None = None,
        *,
        token: str | None = None,
        wait_seconds: float | None = None,
        warn: Callable[[str], object] | None = None,
    ) -> None:
        inner = AsyncClient(url, token=token, wait_seconds=wait_seconds, warn=warn)
        super().__init__(inner, asyncio.new_event_loop())
        self._thread = threading.Thread(target=self._run, name="foreshape-client", daemon=True)
        self._thread.start()

    sender = _wrapping(_blocking(AsyncClient.sender), Sender)
    subscribe = _wrapping(_blocking(AsyncClient.subscribe), Subscription)
    push = _blocking(AsyncClient.push)
    model = _blocking(AsyncClient.model)
    models = _blocking(AsyncClient.models)
    delete_model = _blocking(AsyncClient.delete_model)
    stream = _blocking(AsyncClient.stream)
    streams = _blocking(AsyncClient.streams)
    ticks = _blocking(AsyncClient.ticks)
    delete_stream = _blocking(AsyncClient.delete_stream)
    occurrences = _blocking(AsyncClient.occurrences)
    review = _blocking(AsyncClient.review)
    occurrence = _blocking(AsyncClient.occurrence)
    delete_occurrence = _blocking(AsyncClient.delete_occurrence)
    judge = _blocking(AsyncClient.judge)
    delete_verdict = _blocking(AsyncClient.delete_verdict)
    mark = _blocking(AsyncClient.mark)
    marks = _blocking(AsyncClient.marks)
    improve = _blocking(AsyncClient.improve)
    versions = _blocking(AsyncClient.versions)
    set_state = _blocking(AsyncClient.set_state)
    delete_version = _blocking(AsyncClient.delete_version)
    disagreements = _blocking(AsyncClient.disagreements)
    health = _blocking(AsyncClient.health)
    mute = _blocking(AsyncClient.mute)
    mutes = _blocking(AsyncClient.mutes)
    delete_mute = _blocking(AsyncClient.delete_mute)

    def close(self, *, flush: bool = True) -> None:
        """Flush the senders and end the subscriptions. A `with` block that raises does not flush."""
        if not self._thread.is_alive():
            return
        try:
            _blocking(AsyncClient.close)(self, flush=flush)
        finally:
            self._loop.call_soon_threadsafe(self._loop.stop)
            self._thread.join()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, failure: object, *_: object) -> None:
        self.close(flush=failure is None)

    def _run(self) -> None:
        with asyncio.Runner(loop_factory=lambda: self._loop) as runner:  # it cancels what is left
            runner.get_loop().run_forever()
