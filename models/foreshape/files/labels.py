"""Files of labelled occurrences."""

from os import PathLike

import polars as pl

from foreshape.read_options import ReadOptions
from foreshape.recording import Recording

Label = tuple[int, int, str]


def read_labels(
    path: str | PathLike[str], recording: Recording, options: ReadOptions | None = None
) -> list[Label]:
    """Read `start,end,label` as inclusive positions in the recording."""
    frame = pl.read_csv(str(path), infer_schema=False)
    return [(int(start), int(end), label) for start, end, label in frame.iter_rows()]
