"""The bytes of a file or a pipe, unpacked. The content tells the format; the file's name never does."""

import bz2
import gzip
import io
import lzma
import os
import re
import shutil
import signal
import sys
import tempfile
import zipfile
import zlib
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from pathlib import Path
from typing import Any, Literal

from foreshape.errors import InputError
from foreshape.names import listed

BLOCK_BYTES = 1 << 20
MAX_WHOLE_BYTES = 2 << 30  # of a format that cannot be read in pieces

Format = Literal["text", "Parquet", "NumPy", "workbook", "sound"]

_PACKERS: dict[bytes, Any] = {b"\x1f\x8b": gzip.open, b"BZh9": bz2.open, b"\xfd7zXZ": lzma.open}
_FORMATS: dict[bytes, Format] = {
    b"PAR1": "Parquet",
    b"\x93NUMPY": "NumPy",
    b"PK\x03\x04": "workbook",
    b"\xd0\xcf\x11\xe0": "workbook",
}
_SOUND = re.compile(rb"(?:RIF[FX]|RF64)....WAVE|fLaC[\x00\x80]|riff\x2e\x91|ID3[\x02-\x04]", re.DOTALL)
# zipfile raises RuntimeError for a password, or for a method that it lacks.
_DAMAGE = (OSError, EOFError, zlib.error, lzma.LZMAError, zipfile.BadZipFile, RuntimeError)


class Source:
    """A `live` source is a pipe, and can be read once. Any other can be read again and again."""

    def __init__(self, raw: io.BufferedReader | io.BufferedRandom, *, live: bool) -> None:
        self.live = live
        self._raw = raw
        with _readable():
            self._stream = self._unpacked()
            start = self._stream.peek(12)
        self.format: Format = next((_FORMATS[key] for key in _FORMATS if start.startswith(key)), "text")
        if _SOUND.match(start):
            self.format = "sound"
        self._size = sys.maxsize  # of the first whole pass, since a file may grow before the second

    def blocks(self) -> Iterator[bytes]:
        """All the bytes from the start; from a pipe, as soon as they are there."""
        with _readable():
            if not self.live:
                self._stream.seek(0)
            read = self._stream.read1 if self.live else self._stream.read
            size = 0
            while block := read(min(BLOCK_BYTES, self._size - size)):
                size += len(block)
                yield block
            self._size = size

    def seekable(self) -> Any:
        """The bytes as a file, for a library that reads them itself."""
        return self._raw if self._stream is self._raw and not self.live else io.BytesIO(self.whole())

    def whole(self) -> bytes:
        content = io.BytesIO()
        for block in self.blocks():
            content.write(block)
            if content.tell() > MAX_WHOLE_BYTES:
                raise InputError(f"over {MAX_WHOLE_BYTES >> 30} GiB must be CSV or JSON Lines")
        return content.getvalue()

    def share(self) -> float:
        """How much of it has been read."""
        return 0.0 if self.live else self._raw.tell() / max(1, os.fstat(self._raw.fileno()).st_size)

    def _unpacked(self) -> Any:
        start = self._raw.peek(8)
        if start.startswith(b"PK\x03\x04") and not self.live:
            archive = zipfile.ZipFile(self._raw)
            names = [name for name in archive.namelist() if not name.endswith("/") and "__MACOSX" not in name]
            if len(names) == 1:
                return archive.open(names[0])
            if not {"[Content_Types].xml", "mimetype"} & set(names):
                raise InputError(f"this archive holds {listed(names)}; unpack the one to read")
            if sum(member.file_size for member in archive.infolist()) > MAX_WHOLE_BYTES:
                raise InputError(f"a workbook may unpack to {MAX_WHOLE_BYTES >> 30} GiB; save it as CSV")
            self._raw.seek(0)
        return next((_PACKERS[key](self._raw) for key in _PACKERS if start.startswith(key)), self._raw)


def name_of(path: str | os.PathLike[str]) -> str:
    return "standard input" if str(path) == "-" else str(path)


@contextmanager
def open_source(path: str | os.PathLike[str], *, live: bool = False) -> Iterator[Source]:
    """Open a file, or standard input for `-`. Unless it may be `live`, a pipe is first read to its end."""
    with ExitStack() as stack:
        with _readable():
            raw: Any = sys.stdin.buffer if str(path) == "-" else stack.enter_context(Path(path).open("rb"))
            piped = str(path) == "-" or not raw.seekable()
            if piped and hasattr(signal, "siginterrupt"):
                signal.siginterrupt(
                    signal.SIGINT, True
                )  # importing polars makes a waiting read ignore Ctrl-C
            if piped and not live:
                copy = stack.enter_context(tempfile.TemporaryFile())
                shutil.copyfileobj(raw, copy)
                copy.seek(0)
                raw = copy
        yield Source(raw, live=piped and live)


@contextmanager
def _readable() -> Iterator[None]:
    try:
        yield
    except _DAMAGE as error:
        reason = getattr(error, "strerror", None) or f"it is damaged or cut short ({error})"
        raise InputError(f"cannot read it: {reason}") from None
