"""From a batch on the wire to ticks."""

import numpy as np

from foreshape.errors import InputError
from foreshape.names import shown, unnamed
from foreshape.recording import Recording
from foreshape.times import to_nanos
from foreshape_service.wire import Batch

LARGE_BYTES = 128 << 10  # a larger body is read in a thread

_ONE = unnamed(1)


def to_ticks(batch: Batch) -> Recording:
    """Its values and times as arrays. A missing value becomes NaN."""
    if batch.values is None:
        if batch.value is None and "value" not in batch.model_fields_set:
            raise InputError('a batch needs `value` or `values`, as in {"value": 1.5}')
        if isinstance(batch.value, dict):
            channels, values = tuple(batch.value), np.array([list(batch.value.values())], np.float64)
        else:
            channels, values = _ONE, np.array([[batch.value]], np.float64)
    elif batch.value is not None:
        raise InputError("a batch takes `value` or `values`, not both")
    elif isinstance(batch.values, dict):
        if len(set(map(len, batch.values.values()))) > 1:
            lengths = ", ".join(f"{shown(name)} has {len(column)}" for name, column in batch.values.items())
            raise InputError(f"the channels differ in length: {lengths}; fill the holes with null")
        channels, values = tuple(batch.values), np.array(list(batch.values.values()), np.float64).T.copy()
    else:
        channels, values = _ONE, np.array(batch.values, np.float64).reshape(-1, 1)
    if not channels:
        raise InputError("a batch needs at least one channel")

    if batch.time is None and batch.times is None:
        return Recording(values, channels)
    if batch.time is not None and batch.times is not None:
        raise InputError("a batch takes `time` or `times`, not both")
    times = [batch.time] if batch.times is None else batch.times
    if len(times) != len(values):
        raise InputError(f"there are {len(values)} ticks but {len(times)} times; give one time per tick")
    # numpy would make text of numbers that are mixed with text.
    mixed = len(set(map(type, times))) > 1
    return Recording(values, channels, to_nanos(np.array(times, object) if mixed else times))
