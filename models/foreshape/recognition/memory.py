"""One stream's state as a single block of bytes, and the checkpoint that holds it.

Checkpoint format 1: the HEADER (mark, format, model version, the block's length, a CRC-32 of the
rest), the block, then the
open alerts as a JSON list. The block is the tables of `layout.State` in order, little-endian. The
sums follow from `stages`, so a later format can rebuild them instead of converting them.
"""

import struct
import zlib
from math import prod

import numpy as np
from pydantic import TypeAdapter

from foreshape.alerts import Alert
from foreshape.errors import InputError
from foreshape.recognition.plan import Program, aligned
from foreshape.recognition.preparation import start
from foreshape_kernels.recognition import layout

FORMAT = 1
HEADER = struct.Struct("<4sH12sQI")
_MARK = b"FSCP"
_ALERTS = TypeAdapter(list[Alert])


class Memory:
    """The tables of a stream that is about to take the tick at `position`."""

    def __init__(self, program: Program, position: int) -> None:
        patterns, channels = program.plan.patterns, len(program.plan.filters)
        stages = int(patterns["start_count"].sum())
        tables = [
            (np.dtype("<f8"), (len(program.sums),)),
            (np.dtype("<i8"), (len(program.lanes),)),
            (layout.CLOCK, (1,)),
            (layout.CHANNEL, (channels,)),
            (layout.PROGRESS, (len(patterns),)),
            (layout.OCCURRENCE, (len(patterns) * layout.SLOTS,)),
            (np.dtype("<f8"), (len(patterns), channels)),
            (np.dtype("<i8"), (stages,)),
            (np.dtype("<f8"), (stages, channels)),
            (np.dtype("<f8"), (program.span + int(patterns["step"].max()), channels)),
        ]
        sizes = [dtype.itemsize * prod(shape) for dtype, shape in tables]
        self.block = aligned(sum(sizes), np.uint8)
        self.state = state = layout.State(
            *(np.ndarray(shape, dtype, self.block, sum(sizes[:i])) for i, (dtype, shape) in enumerate(tables))
        )
        start(state.clock, state.channels, position)
        state.sums[:], state.tail[:], state.progress["broken"] = program.sums, np.nan, True
        state.starts[:] = -1
        # Stages are tied to the absolute position. One that began before it is incomplete.
        state.progress["filled"] = position % patterns["step"]
        state.stage[state.progress["filled"] > 0] = np.nan

    def save(self, version: str, open_alerts: list[Alert]) -> bytes:
        body = self.block.tobytes() + _ALERTS.dump_json(open_alerts)
        return HEADER.pack(_MARK, FORMAT, version.encode(), len(self.block), zlib.crc32(body)) + body

    def load(self, version: str, checkpoint: bytes) -> list[Alert]:
        """Take over a checkpoint's state and return its open alerts. A refusal changes nothing."""
        if len(checkpoint) < HEADER.size or not checkpoint.startswith(_MARK):
            raise InputError("this is not a checkpoint")
        _, format_, saved_version, size, crc = HEADER.unpack_from(checkpoint)
        if format_ != FORMAT:
            raise InputError(f"the checkpoint has format {format_}; it needs a newer foreshape")
        if saved_version != version.encode() or size != len(self.block):
            raise InputError("the checkpoint was made with another model")
        if crc != zlib.crc32(memoryview(checkpoint)[HEADER.size :]):
            raise InputError("the checkpoint is damaged")
        alerts = _ALERTS.validate_json(checkpoint[HEADER.size + size :])
        self.block[:] = np.frombuffer(checkpoint, np.uint8, size, HEADER.size)
        return alerts
