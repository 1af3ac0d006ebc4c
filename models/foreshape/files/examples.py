"""Files of cut examples."""

from os import PathLike
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from foreshape.read_options import ReadOptions


def read_examples(
    path: str | PathLike[str], options: ReadOptions | None = None
) -> list[tuple[str, NDArray[np.float64]]]:
    """Read one example per row, label first."""
    rows = [line.replace(",", " ").split() for line in Path(path).read_text().splitlines()]
    return [(row[0], np.array(row[1:], dtype=np.float64)) for row in rows if row]
