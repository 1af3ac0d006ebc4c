"""Which channels and lags the clusters may use."""

from collections.abc import Mapping, Sequence
from operator import index

from foreshape.errors import InputError
from foreshape.events import Embedding, Event
from foreshape.events.expression import spell
from foreshape.names import find, listed

Lags = Sequence[int] | Mapping[str, Sequence[int]]
"""Lags for all inputs, or for each named input."""

DEFAULT_LAGS = (0, 1, 2, 3)


def choose_inputs(channels: Sequence[str], lags: Lags, event: Event) -> tuple[Embedding, list[str]]:
    """The embedding, and a note on what was left out of it because it gives the answer away."""
    if isinstance(lags, Mapping):
        own = {channels[find(name, channels)]: _whole(given) for name, given in lags.items()}
    else:
        own = dict.fromkeys(channels, _whole(lags))
    given = Embedding(tuple(own), tuple(own.values()))
    reads = event.reads if event.horizon == 0 else []
    leaks = [(name, -lag) for name in given.channels for lag in own[name] if (name, -lag) in reads]
    if not leaks:
        return given, []

    names = listed([spell(*leak) for leak in leaks])
    cause = "the event reads no later row, so an input that it reads gives the answer away"
    kept = {name: rest for name in own if (rest := tuple(k for k in own[name] if (name, -k) not in leaks))}
    if not kept:
        raise InputError(
            f"no input is left: {cause} ({names}). Let the event look ahead, as in "
            f"{spell(leaks[0][0], 1)}, or add other columns or lags"
        )
    return Embedding(tuple(kept), tuple(kept.values())), [f"Left out {names}: {cause}."]


def _whole(lags: Sequence[int]) -> tuple[int, ...]:
    try:
        return tuple(map(index, lags))
    except TypeError:
        raise InputError("lags must be a list of whole numbers, such as [0, 6, 12]") from None
