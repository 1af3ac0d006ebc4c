"""What the trainers of events share: the embedding, and the dataset with its held-out rows."""

from foreshape.trainers.events.dataset import Dataset, make_dataset, take_inputs, with_event
from foreshape.trainers.events.embedding import Ball, Embedding

__all__ = ["Ball", "Dataset", "Embedding", "make_dataset", "take_inputs", "with_event"]
