"""Ticks as the client joins, writes and reads them."""

from collections.abc import Sequence

import numpy as np
from pydantic_core import to_json

from foreshape.recording import Recording
from foreshape_service.wire.binary import END_OF_HEAD
from foreshape_service.wire.ticks import Ticks


def alike(one: Recording, other: Recording) -> bool:
    """Whether they can be joined."""
    return one.channels == other.channels and (one.times is None) == (other.times is None)


def join(parts: Sequence[Recording]) -> Recording:
    """A copy of parts that are alike, one after the other."""
    times = [part.times for part in parts if part.times is not None]
    values = np.concatenate([part.values for part in parts])
    return Recording(values, parts[0].channels, np.concatenate(times) if times else None)


def in_binary(ticks: Recording, offset: int, backfill: bool = False) -> bytes:
    """The body of a request. An infinite value goes as a missing one."""
    timed = ticks.times is not None
    head = {"ticks": len(ticks), "channels": ticks.channels, "timed": timed}
    rows = np.empty((len(ticks), len(ticks.channels) + timed), "<f8")
    rows[:, timed:] = np.where(np.isinf(ticks.values), np.nan, ticks.values)
    if ticks.times is not None:
        rows.view("<i8")[:, 0] = ticks.times
    return to_json(head | {"offset": offset, "backfill": backfill}) + END_OF_HEAD + rows.tobytes()


def in_json(ticks: Recording, offset: int, backfill: bool = False) -> bytes:
    """The same in JSON. Times go as text, since a float would lose their nanoseconds."""
    batch: dict[str, object] = {"offset": offset, "backfill": True} if backfill else {"offset": offset}
    columns = ticks.values.T.tolist()
    unnamed = ticks.channels == ("value",)
    batch["values"] = columns[0] if unnamed else dict(zip(ticks.channels, columns, strict=True))
    if ticks.times is not None:
        batch["times"] = np.datetime_as_string(ticks.times.view("datetime64[ns]"), timezone="UTC").tolist()
    return to_json(batch, inf_nan_mode="null")


def from_reply(kept: Ticks) -> Recording:
    """Among ticks with times, one without has NumPy's NaT."""
    values = np.array(list(kept.values.values()), dtype=np.float64).T
    if kept.times is None:
        return Recording(values, tuple(kept.values))
    times = np.array([time and time.removesuffix("Z") for time in kept.times], dtype="datetime64[ns]")
    return Recording(values, tuple(kept.values), times.view(np.int64))
