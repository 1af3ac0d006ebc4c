"""What a person should know about a stream, in sentences."""

from collections.abc import Iterator
from math import ceil

import numpy as np

from foreshape.formatting import counted, duration
from foreshape.names import listed, shown
from foreshape.ranges import range_notes
from foreshape.recognition.resample import samples_of, timing_of
from foreshape.recording import Recording
from foreshape.times import to_datetime
from foreshape_service.cooperative import Pause
from foreshape_service.store.records import NO_TIME, Timing
from foreshape_service.store.snapshot import Snapshot, StoredModel
from foreshape_service.store.streams import Stored
from foreshape_service.wire.fields import MAX_LATENESS
from foreshape_service.wire.streams import Late

_MODELS_NAMED = 8
_JUDGED_SAMPLES = 32
_SET_BACK_SECONDS = 600  # ticks that are so late are more likely from a clock that was set back


def late_of(timing: Timing) -> Late | None:
    if not timing.late:
        return None
    needed = ceil(timing.needed_seconds * 1.1 + 0.01) if timing.needed_seconds else None
    return Late(
        ticks=timing.late,
        seconds=timing.late_seconds,
        lateness=needed if needed and needed <= MAX_LATENESS else None,
        last=to_datetime(timing.late_ms * 10**6),
    )


def notes_on(stored: Stored, models: Snapshot, lateness: float, pause: Pause) -> list[str]:
    notes, idle = list(_on_time(stored, lateness)), []
    for model in (one for one in models.candidates(stored.name) if not one.shadow):
        pause()
        if places := model.fit(stored.setup):
            notes += (f"Model {shown(model.name)}: {note}" for note in _on_model(model, places, stored.ticks))
        else:
            idle.append(
                f"Model {shown(model.name)} does not watch this stream: it needs "
                f"{listed(model.model.channels)}, and the stream has {listed(stored.setup.channels)}."
            )
    more = [f"Neither do {len(idle) - _MODELS_NAMED:,} more models."] * (len(idle) > _MODELS_NAMED)
    return notes + idle[:_MODELS_NAMED] + more


def _on_time(stored: Stored, lateness: float) -> Iterator[str]:
    if late := late_of(stored.timing):
        by = f"by up to {duration(late.seconds)}" if late.seconds else "with the time of one that had left"
        note = f"{counted(late.ticks, 'tick')} came too late to be used, {by}"
        note += f"; the last on {late.last:%F at %T} UTC."
        if late.lateness and late.lateness > lateness:
            note += f" A lateness of {late.lateness:,g} s would have kept them, and it is {lateness:,g} s."
        if late.seconds > _SET_BACK_SECONDS:
            note += " If the sender's clock was set back, go on with POST /v1/streams/{id}/reset-clock."
        yield note
    if future := stored.timing.future:
        yield f"{counted(future, 'tick')} lay in the future, and got no place. Check the sender's clock."
    if outrun := stored.timing.outrun:
        yield (
            f"{counted(outrun, 'time')}, ticks came for a time that the service had taken for silence "
            "and raised an alert on. Raise the lateness to the longest delay of the sender."
        )


def _on_model(model: StoredModel, places: tuple[int, ...], ticks: Recording) -> Iterator[str]:
    own, values = model.model, ticks.values[:, places]
    if len(ticks.channels) > len(places) == 1 and ticks.channels[places[0]] != own.channels[0]:
        yield f"It reads {shown(ticks.channels[places[0]])}, which was the stream's only channel."
    yield from range_notes(own, values)
    if len(places) > 1 and not own.period and len(ticks) >= _JUDGED_SAMPLES:
        times = None if ticks.times is None or (ticks.times == NO_TIME).any() else ticks.times
        missing = np.isnan(samples_of(values, times, **timing_of(own)).values).mean(axis=0)
        apart = not own.spacing and np.isnan(values).any(axis=1).mean() > 0.5
        if missing.max() > 0.2 or apart:
            name = shown(own.channels[int(np.isnan(values).mean(axis=0).argmax())])
            yield f"{name} is missing in many ticks. If the channels come apart, learn the model with a hold."
