"""Finding what recurs in a recording that has no marks, and what looks like one stretch of it."""

from foreshape.trainers.discovery.result import Motif, Result
from foreshape.trainers.discovery.searching import Match, search
from foreshape.trainers.discovery.settings import Settings
from foreshape.trainers.discovery.signals import signal_of
from foreshape.trainers.discovery.training import discover, find_motifs, train

__all__ = ["Match", "Motif", "Result", "Settings", "discover", "find_motifs", "search", "signal_of", "train"]
