"""From a recording's ticks to the even, standardised samples in which shapes are compared."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from foreshape.arrays import Floats, Rows
from foreshape.columns import no_signals
from foreshape.errors import InputError
from foreshape.names import find, shown
from foreshape.recognition.resample import Samples, samples_of_files
from foreshape.recording import Recording, as_recording
from foreshape.trainers import supervised
from foreshape.trainers.discovery.stages import standardised
from foreshape.trainers.sampling import choose_filters
from foreshape.trainers.supervised.timing import choose_timing

MAX_CHANNELS = 64
MAX_VALUES = 50_000_000
_MAX_GAP = 5  # missing samples in a row that are bridged
_TILE = 200  # ticks


class Signal(NamedTuple):
    """`values` are (channels, samples). `recording` has those channels, and `notes` say what it lost."""

    values: Floats
    samples: Samples
    recording: Recording
    notes: list[str]

    def ticks(self, spans: Rows) -> Rows:
        """The first and the last tick of stretches that are given by their first sample and their stop."""
        return np.column_stack([self.samples.first[spans[:, 0]], self.samples.last[spans[:, 1] - 1]])

    def liveliest(self, occurrences: Sequence[tuple[int, int]]) -> str:
        """The channel that varies most within these stretches of ticks."""
        places = np.searchsorted(self.samples.last, occurrences)
        spreads = sum(np.nan_to_num(self.values[:, first : last + 1].std(axis=1)) for first, last in places)
        return self.recording.channels[int(np.argmax(spreads))]


def signal_of(
    recording: Recording, columns: Sequence[str] | None, rate_of: Sequence[str], period: float | None = None
) -> Signal:
    """Uneven ticks go on a grid, as in `learn`. Without `columns`, those that are no signals are left out."""
    recording = as_recording(recording, None, columns, several=True)
    if not len(recording):
        raise InputError("the recording is empty")
    _check_size(*recording.values.shape)
    counters = [recording.channels[find(name, recording.channels)] for name in rate_of]
    aside = (
        {}
        if columns
        else {name: what for name, what in no_signals(recording).items() if name not in counters}
    )
    aside |= {
        recording.channels[at]: "is empty" for at in np.flatnonzero(np.isnan(recording.values).all(axis=0))
    }
    if len(aside) == len(recording.channels):
        raise InputError("the recording has no values but missing ones, row numbers and times")
    recording = recording.select([name for name in recording.channels if name not in aside])
    # The choice of a grid goes by the steps within marks. Here any stretch might be one.
    tiles = [
        (first + start, first + min(start + _TILE, len(piece) - 1), "")
        for first, piece in recording.pieces()
        for start in range(0, len(piece) - 1, _TILE)
    ]
    timing = choose_timing(recording, tiles, supervised.Settings(period=period)) | {"max_gap": _MAX_GAP}
    rates = {name: "rate" for name in counters if name not in aside}
    samples = samples_of_files(
        recording, filters=choose_filters(rates, recording.channels, recording.times), **timing
    )
    _check_size(*samples.values.shape)
    notes = [f"Left out {shown(name)}, which {what}." for name, what in aside.items()]
    return Signal(standardised(samples.values), samples, recording, notes)


def _check_size(rows: int, channels: int) -> None:
    if channels > MAX_CHANNELS or rows * channels > MAX_VALUES:
        raise InputError(
            f"this takes {MAX_CHANNELS} channels and {MAX_VALUES:,} values at most, not {channels:,} and "
            f"{rows * channels:,}; use a part of the recording, or `columns=`"
        )
