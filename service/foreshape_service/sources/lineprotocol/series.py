"""Points, gathered into one batch of ticks per stream."""

from collections import defaultdict
from collections.abc import Iterable

from foreshape.recording import Recording
from foreshape_service.cooperative import Pause, go_on
from foreshape_service.errors import ServiceError, TooLarge
from foreshape_service.sources.lineprotocol.points import Point
from foreshape_service.sources.rows import Rows, recording_of
from foreshape_service.wire.fields import MAX_BATCHES

MAX_POINTS = 100_000
MAX_VALUES = 4_000_000  # ticks times channels, absent ones too


def gather(points: Iterable[Point], now: int, pause: Pause = go_on) -> dict[str, Recording]:
    """Ticks in the order of their times. Points of one series and time make one tick, as in InfluxDB.

    Points without a time take `now`, and a nanosecond more where they would overwrite a value.
    """
    series: dict[str, Rows] = defaultdict(dict)
    clocks: dict[str, int] = {}
    for count, (stream, fields, time) in enumerate(points):
        if count == MAX_POINTS:
            raise _too_much()
        if not fields:
            continue
        rows = series[stream]
        if time is None:
            time = clocks.get(stream, now)
            time = clocks[stream] = time + (not fields.keys().isdisjoint(rows.get(time, ())))
        rows.setdefault(time, {}).update(fields)
    channels = {stream: tuple(sorted(set().union(*rows.values()))) for stream, rows in series.items()}
    values = sum(len(rows) * len(channels[stream]) for stream, rows in series.items())
    if len(series) > MAX_BATCHES or values > MAX_VALUES:
        raise _too_much()
    return {stream: recording_of(rows, channels[stream], pause) for stream, rows in series.items()}


def _too_much() -> ServiceError:
    limits = f"{MAX_POINTS:,} points, {MAX_BATCHES:,} series and {MAX_VALUES:,} values"
    return TooLarge(f"a request may hold {limits}; send it in smaller parts")
