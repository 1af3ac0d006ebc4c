"""From a file to recordings."""

import sys
from collections.abc import Iterator, Sequence
from dataclasses import replace
from os import PathLike
from pathlib import Path
from typing import Any

import polars as pl

from foreshape.errors import InputError
from foreshape.progress import Progress
from foreshape.read_options import ReadOptions
from foreshape.recording import Recording, as_recording


def read(path: str | PathLike[str], options: ReadOptions | None = None, **flags: Any) -> Recording:
    """Read a whole file."""
    options = replace(options or ReadOptions(), **flags)
    try:
        source = sys.stdin.buffer.read() if path == "-" else Path(path).read_bytes()
        frame = pl.read_csv(source, try_parse_dates=True, infer_schema_length=None, null_values=["null"])
        return as_recording(frame, columns=options.columns)
    except (OSError, pl.exceptions.PolarsError, InputError) as error:
        raise InputError(f"{path}: {error}") from None


def read_chunks(
    path: str | PathLike[str],
    options: ReadOptions | None = None,
    *,
    channels: Sequence[str] | None = None,
    progress: Progress | None = None,
) -> Iterator[Recording]:
    """Read a file, or the pipe `-`, in pieces. `channels` are a model's."""
    recording = read(path, options)
    yield recording.fit(channels) if channels else recording
