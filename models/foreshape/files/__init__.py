"""Reading files as people really have them."""

from foreshape.files.alerts import to_frame
from foreshape.files.examples import read_examples
from foreshape.files.labels import column_labels, read_labels
from foreshape.files.reader import read, read_chunks
from foreshape.files.several import read_several
from foreshape.read_options import ReadOptions

__all__ = [
    "ReadOptions",
    "column_labels",
    "read",
    "read_chunks",
    "read_examples",
    "read_labels",
    "read_several",
    "to_frame",
]
