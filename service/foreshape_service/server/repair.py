"""Mending the embedded store's append-only file after a power cut.

A file system may save a file's new length before its new bytes, which leaves zeros at the end. The store
takes a last command that is cut short, but not zeros, and within a value it would take them for data.
"""

import logging
import os
import shutil
from datetime import UTC, datetime
from pathlib import Path
from typing import IO

_BLOCK_BYTES = 1 << 20

_log = logging.getLogger(__name__)


def cut_trailing_zeros(folder: Path) -> None:
    """Cut them off the file that was being written, once a copy of it is safe. Other damage stays."""
    files = folder.glob("appendonlydir/appendonly.aof.*.incr.aof")
    path = max(files, key=lambda file: int(file.name.split(".")[2]), default=None)
    if path is None:
        return
    with path.open("r+b") as file:
        size = file.seek(0, os.SEEK_END)
        if (sound := _sound_length(file, size)) == size:
            return
        copy = folder / f"damaged-{datetime.now(UTC):%Y%m%dT%H%M%SZ}-{path.name}"
        try:
            shutil.copyfile(path, copy)
        except OSError:
            copy.unlink(missing_ok=True)
            raise
        file.truncate(sound)
    _log.warning(
        "%s ended in %s bytes of zeros, as after a power cut, and is repaired. The last writes are lost, "
        "so senders may get 409. The damaged file is kept as %s",
        *(path, f"{size - sound:,}", copy),
    )


def _sound_length(file: IO[bytes], end: int) -> int:
    """A whole command ends in a newline. A lone `*`, which begins one, would stop the store too."""
    while end:
        start = file.seek(max(end - _BLOCK_BYTES, 0))
        if kept := file.read(end - start).rstrip(b"\0*"):
            return start + len(kept)
        end = start
    return 0
