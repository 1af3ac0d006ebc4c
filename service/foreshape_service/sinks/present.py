"""What is forming now, for the receivers that keep state.

They are told from the streams themselves. The log would not do: the end of a warning may be muted,
filtered out or no longer kept, and the receiver would then say "forming" for ever.
"""

from collections.abc import AsyncIterator

from foreshape.alerts import Alert
from foreshape_service.engine.service import Service
from foreshape_service.naming import any_of
from foreshape_service.settings.receivers import Filters
from foreshape_service.wire.streams import StreamInfo

_PAGE = 200


async def streams_for(filters: Filters, service: Service, *, only_open: bool) -> AsyncIterator[StreamInfo]:
    """The streams that pass, each with only the warnings that its receiver may get."""
    is_wanted, after = any_of(filters.stream or ["*"]), ""
    while True:
        page = await service.views.page(after, _PAGE, search="", model=None, only_open=only_open)
        for info in page.streams:
            if is_wanted(info.stream):
                yield info.model_copy(update={"open": [own for own in info.open if _passes(own, filters)]})
        if page.cursor is None:
            return
        after = page.cursor


def wants(filters: Filters, model: str, pattern: str) -> bool:
    return model in (filters.model or [model]) and pattern in (filters.pattern or [pattern])


def _passes(warning: Alert, filters: Filters) -> bool:
    return (
        not (warning.backfill or warning.muted)
        and wants(filters, warning.model, warning.pattern)
        and "forming" in (filters.status or ["forming"])
        and (warning.probability is None or warning.probability >= filters.min_probability)
    )
