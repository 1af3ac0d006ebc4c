"""The body of a remote write: protobuf, in snappy's block format.

A series is named as line protocol would spell it. A sample that is no finite number is a missing value,
and so is the NaN with which Prometheus marks a series as stale.
"""

import math
import re
import struct
from collections import defaultdict
from collections.abc import Iterator, Sequence
from typing import Any, NamedTuple

import cramjam
from google.protobuf import descriptor_pb2, descriptor_pool, message_factory
from google.protobuf.message import DecodeError

from foreshape.recording import Recording
from foreshape.times import MAX_SECONDS
from foreshape_service.cooperative import Pause, go_on
from foreshape_service.errors import Malformed, TooLarge
from foreshape_service.naming import any_of
from foreshape_service.sources.rows import Rows, recording_of
from foreshape_service.wire.fields import MAX_NAME

MAX_SAMPLES = 100_000  # and as many series
_MAX_SERIES_BYTES = 2 << 20  # that many samples of one series
_MAX_LABELS = 256
_STALE = 0x7FF0000000000002
_DOUBLE = struct.Struct("<d")
_SERIES_FIELD, _WITH_LENGTH = 1, 2
_IN_NAME, _IN_LABEL = re.compile("[, ]"), re.compile("[,= ]")


def _series_type() -> Any:
    """What is needed of Prometheus's `TimeSeries`. A value is read as bits, to tell NaNs apart."""
    field = descriptor_pb2.FieldDescriptorProto
    file = descriptor_pb2.FileDescriptorProto(name="remote.proto", syntax="proto3")
    for name, kinds in {
        "Label": {"name": field.TYPE_STRING, "value": field.TYPE_STRING},
        "Sample": {"bits": field.TYPE_FIXED64, "milliseconds": field.TYPE_INT64},
    }.items():
        message = file.message_type.add(name=name)
        for number, (own, kind) in enumerate(kinds.items(), 1):
            message.field.add(name=own, number=number, type=kind, label=field.LABEL_OPTIONAL)
    series = file.message_type.add(name="TimeSeries")
    for number, (own, part) in enumerate({"labels": "Label", "samples": "Sample"}.items(), 1):
        series.field.add(name=own, number=number, type_name=part, label=field.LABEL_REPEATED)
    pool = descriptor_pool.DescriptorPool()
    pool.Add(file)
    return message_factory.GetMessageClass(pool.FindMessageTypeByName("TimeSeries"))


_Series = _series_type()


class Write(NamedTuple):
    batches: dict[str, Recording]
    ended: list[str]  # the streams whose batch has nothing but stale markers
    unwanted: int  # the samples that the globs left out


def read(body: bytes, globs: Sequence[str], max_bytes: int, pause: Pause = go_on) -> Write:
    """Without any globs, every series is wanted."""
    is_wanted = any_of(globs or ["*"])
    streams: dict[str, Rows] = defaultdict(dict)
    alive, samples, unwanted = set(), 0, 0
    for series in _each_series(_unpacked(body, max_bytes), pause):
        if (samples := samples + len(series.samples)) > MAX_SAMPLES:
            raise _too_much()
        if not is_wanted(stream := _name_of(series.labels)):
            unwanted += len(series.samples)
            continue
        for sample in series.samples:
            if abs(sample.milliseconds) > MAX_SECONDS * 1000:
                raise Malformed("a sample's time, in milliseconds, lies outside the years 1678 to 2261")
            (value,) = _DOUBLE.unpack(sample.bits.to_bytes(8, "little"))
            streams[stream][sample.milliseconds * 10**6] = {"value": value} if math.isfinite(value) else {}
            if sample.bits != _STALE:
                alive.add(stream)
            pause()
    batches = {stream: recording_of(rows, ("value",), pause) for stream, rows in streams.items()}
    return Write(batches, [stream for stream in batches if stream not in alive], unwanted)


def _unpacked(body: bytes, max_bytes: int) -> bytes:
    try:
        if cramjam.snappy.decompress_raw_len(body) > max_bytes:
            raise TooLarge(f"a body may unpack to {max_bytes:,} bytes; lower max_samples_per_send")
        return bytes(cramjam.snappy.decompress_raw(body))
    except cramjam.DecompressionError:
        raise Malformed("the body is not in snappy's block format") from None


def _each_series(data: bytes, pause: Pause) -> Iterator[Any]:
    """One at a time: parsed whole, a body of empty series would take twenty times its size."""
    at = count = 0
    try:
        while at < len(data):
            key, at = _varint(data, at)
            size, at = _varint(data, at)
            if key & 7 != _WITH_LENGTH or at + size > len(data):
                raise DecodeError
            if (count := count + 1) > MAX_SAMPLES or size > _MAX_SERIES_BYTES:
                raise _too_much()
            if key >> 3 == _SERIES_FIELD:
                yield _Series.FromString(data[at : at + size])
            at += size
            pause()
    except DecodeError:
        raise Malformed("the body is not a WriteRequest of remote write, version 1") from None


def _varint(data: bytes, at: int) -> tuple[int, int]:
    value = 0
    for place, byte in enumerate(data[at : at + 10]):
        value |= (byte & 127) << 7 * place
        if byte < 128:
            return value, at + place + 1
    raise DecodeError


def _name_of(labels: Sequence[Any]) -> str:
    """An empty label is none, as in Prometheus. A name that is too long stays so, and is refused later."""
    if len(labels) > _MAX_LABELS:
        raise TooLarge(f"a series may have {_MAX_LABELS} labels")
    values = {label.name[: MAX_NAME + 1]: label.value[: MAX_NAME + 1] for label in labels}
    if len(values) < len(labels) or not values.get("__name__"):
        raise Malformed("every series needs the label __name__, and no label twice")
    name = _IN_NAME.sub(r"\\\g<0>", values.pop("__name__"))
    pairs = sorted((_escaped(key), _escaped(value)) for key, value in values.items() if value)
    return ",".join([name, *map("=".join, pairs)])


def _escaped(text: str) -> str:
    return _IN_LABEL.sub(r"\\\g<0>", text) if _IN_LABEL.search(text) else text


def _too_much() -> TooLarge:
    return TooLarge(f"a request may hold {MAX_SAMPLES:,} samples and series; lower max_samples_per_send")
