"""Blocks: packed ticks, compressed without loss. Tails and occurrences keep their ticks in them."""

import struct
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from foreshape_kernels.storage import compression
from foreshape_service.store.failures import UnfitStore

LEAST_TICKS = 256  # a tail's ticks gather in its ring until there are so many
_MOST_TICKS = 1024  # of a tail's block, which stays whole until its last tick leaves
_HEADER = struct.Struct("<IH")  # ticks, and columns
_SPARE_WORDS = 2


class Block(NamedTuple):
    """A part of a tail."""

    stop: int  # the position after its last tick
    ticks: int
    latest: int  # of their times
    data: bytes


def split(packed: bytes, tick_bytes: int, stop: int) -> Iterator[Block]:
    """Ticks that end before the position `stop`, as blocks of even size."""
    times = np.frombuffer(packed, np.int64)[:: tick_bytes // 8]
    blocks = -(-len(times) // _MOST_TICKS)
    for number in range(blocks):
        low, high = len(times) * number // blocks, len(times) * (number + 1) // blocks
        data = compress(packed[low * tick_bytes : high * tick_bytes], tick_bytes)
        yield Block(stop - len(times) + high, high - low, int(times[low:high].max()), data)


def compress(packed: bytes, tick_bytes: int) -> bytes:
    """A block of one or more ticks."""
    count, columns = len(packed) // tick_bytes, tick_bytes // 8
    # At worst, a column has two sequences of whole words, and each group a header of under two.
    words = np.empty(2 * columns * (count + 2 * (count // compression.GROUP) + 4), np.int64)
    words[0] = 0
    bits = compression.compress(
        np.frombuffer(packed, np.int64), columns, np.empty(2 * count, np.int64), words
    )
    return _HEADER.pack(count, columns) + words[: (bits + 63) // 64].tobytes()


def decompress(block: bytes) -> bytes:
    """The packed ticks of a block."""
    count, columns = _HEADER.unpack_from(block)
    words = np.frombuffer(block[_HEADER.size :] + bytes(8 * _SPARE_WORDS), np.int64)
    if 0 < count * columns <= 8 * compression.GROUP * len(words):
        ticks = np.empty(count * columns, np.int64)
        bits = compression.decompress(words, columns, np.empty(2 * count, np.int64), ticks)
        if (bits + 63) // 64 == len(words) - _SPARE_WORDS:
            return ticks.tobytes()
    raise UnfitStore("the store holds damaged ticks; delete their stream, or restore a backup")


def compile_kernels() -> None:
    """Compile both ways, or load them from the cache, so that no tick waits for it."""
    decompress(compress(bytes(16), 16))
