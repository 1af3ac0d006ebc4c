"""Reading files as people really have them."""

from foreshape.files.alerts import to_frame
from foreshape.files.examples import read_examples
from foreshape.files.labels import read_labels
from foreshape.files.reader import read, read_chunks
from foreshape.read_options import ReadOptions

__all__ = ["ReadOptions", "read", "read_chunks", "read_examples", "read_labels", "to_frame"]
