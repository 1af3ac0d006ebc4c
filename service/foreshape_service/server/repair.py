"""Mending the embedded store's append-only files, where zeros would keep it from starting.

After a power cut, a file may have its new length but not its new bytes, and so end in zeros. The store takes
a last command that is cut short, but not zeros, and within a value it would take them for data.

After a full disk, the store takes back the part of a write that did fit, but may not move its position back.
That leaves zeros between two commands, and nothing is missing there.
"""

import logging
import mmap
import os
import re
from datetime import UTC, datetime
from pathlib import Path

Span = tuple[int, int]

_BLOCK_BYTES = 1 << 20
_COMMAND_AFTER_ZERO = re.compile(rb"\0\*\d+\r\n\$")
_COMMAND, _ARGUMENT = re.compile(rb"(\0*+)\*(\d{1,9})\r\n"), re.compile(rb"\$(\d{1,12})\r\n")
_LONGEST_HEAD = 16

_log = logging.getLogger(__name__)


def remove_zeros(folder: Path) -> None:
    """A copy of each damaged file is kept. Other damage stays as it is."""
    files = folder.glob("appendonlydir/appendonly.aof.*.incr.aof")
    paths = sorted(files, key=lambda file: int(file.name.split(".")[2]))
    for path in filter(lambda file: file.stat().st_size, paths):
        with path.open("rb") as file, mmap.mmap(file.fileno(), 0, access=mmap.ACCESS_READ) as data:
            end = _end_of_data(data) if path == paths[-1] else len(data)
            holes, lost = _holes(data, end), len(data) - end
            if holes or lost:
                edges = [0, *(edge for hole in holes for edge in hole), end]
                kept = _replace(path, data, list(zip(edges[::2], edges[1::2], strict=True)))
                cause = (
                    "a power cut, so the last writes are lost" if lost else "a full disk, and lacks nothing"
                )
                _log.warning(
                    "%s had zeros, as after %s. It is repaired, and a copy is kept as %s", path, cause, kept
                )


def _end_of_data(data: mmap.mmap) -> int:
    """A whole command ends in a newline. A lone `*`, which begins one, would stop the store too."""
    for start in reversed(range(0, len(data), _BLOCK_BYTES)):
        if kept := data[start : start + _BLOCK_BYTES].rstrip(b"\0*"):
            return start + len(kept)
    return 0


def _holes(data: mmap.mmap, end: int) -> list[Span]:
    """The runs of zeros between commands, if all else is commands. Values may look the same, so it parses."""
    if not _COMMAND_AFTER_ZERO.search(data, 0, end):
        return []
    holes, at, arguments = [], 0, 0
    while head := (_ARGUMENT if arguments else _COMMAND).match(data, at, end):
        if arguments:
            at, arguments = head.end() + int(head[1]) + 2, arguments - 1
        else:
            at, arguments = head.end(), int(head[2])
            holes += [head.span(1)] if head[1] else []
    return holes if end - at < _LONGEST_HEAD else []


def _replace(path: Path, data: mmap.mmap, spans: list[Span]) -> Path:
    """Leave only these spans in a file, and give the name of its copy. A failure changes nothing."""
    mended = path.with_suffix(".mended")
    kept = path.parents[1] / f"damaged-{datetime.now(UTC):%Y%m%dT%H%M%S.%f}-{path.name}"
    try:
        with mended.open("wb") as file, memoryview(data) as view:
            for start, stop in spans:
                file.write(view[start:stop])
            file.flush()
            os.fsync(file.fileno())
        kept.write_bytes(data)
        mended.replace(path)
    except OSError:
        for unfinished in (mended, kept):
            unfinished.unlink(missing_ok=True)
        raise
    return kept
