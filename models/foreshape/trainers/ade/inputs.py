"""Which channels and lags the clusters may use."""

from foreshape.errors import InputError
from foreshape.evaluation.events import Event
from foreshape.evaluation.events.expression import spell
from foreshape.names import listed
from foreshape.trainers.events import Embedding


def without_leaks(given: Embedding, event: Event) -> tuple[Embedding, list[str]]:
    """The embedding, and a note on what was left out of it because it gives the answer away."""
    own = dict(zip(given.channels, given.lags, strict=True))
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
