"""One order over the partitions."""

import heapq
from collections.abc import AsyncIterator, Callable, Iterable
from typing import Any, TypeVar

Item = TypeVar("Item")


async def merge(sources: Iterable[AsyncIterator[Item]], key: Callable[[Item], Any]) -> AsyncIterator[Item]:
    """`heapq.merge` for sorted sources that are read page by page."""
    heap: list[tuple[Any, int, Item, AsyncIterator[Item]]] = []

    async def pull(place: int, source: AsyncIterator[Item]) -> None:
        if (item := await anext(source, None)) is not None:
            heapq.heappush(heap, (key(item), place, item, source))

    for place, source in enumerate(sources):
        await pull(place, source)
    while heap:
        _, place, item, source = heapq.heappop(heap)
        yield item
        await pull(place, source)
