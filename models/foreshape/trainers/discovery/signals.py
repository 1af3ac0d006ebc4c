"""From a recording's ticks to the even, standardised samples in which shapes are compared."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from foreshape.arrays import Floats, Rows
from foreshape.columns import no_signals
from foreshape.errors import InputError
from foreshape.formatting import counted, duration
from foreshape.model.parts import MAX_CHANNELS
from foreshape.names import find, shown
from foreshape.recognition.resample import Samples, samples_of_files
from foreshape.recording import Recording, as_recording
from foreshape.trainers import supervised
from foreshape.trainers.discovery.stages import standardised
from foreshape.trainers.discovery.timing import cut_at, timing_without_marks
from foreshape.trainers.sampling import choose_filters

MAX_VALUES = 50_000_000
MAX_GAP = 5  # missing samples in a row that are bridged


class Signal(NamedTuple):
    """`values` are (channels, samples). `recording` has those channels, and `notes` say what it lost."""

    values: Floats
    samples: Samples
    recording: Recording
    notes: list[str]

    def ticks(self, spans: Rows) -> Rows:
        """The first and the last tick of stretches that are given by their first sample and their stop.

        One that begins on a held value begins with its next tick, since the one before may be days old.
        """
        (starts, stops), (_, first, last, _) = spans.T, self.samples
        is_held = (starts > 0) & (first[starts] == last[starts - 1])
        return np.column_stack([np.minimum(first[starts] + is_held, last[stops - 1]), last[stops - 1]])

    def liveliest(self, occurrences: Sequence[tuple[int, int]]) -> str:
        """The channel that varies most within these stretches of ticks."""
        places = np.searchsorted(self.samples.last, occurrences)
        spreads = sum(np.nan_to_num(self.values[:, first : last + 1].std(axis=1)) for first, last in places)
        return self.recording.channels[int(np.argmax(spreads))]


def signal_of(
    recording: Recording,
    columns: Sequence[str] | None,
    rate_of: Sequence[str],
    period: float | None = None,
    hold: float | None = None,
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
    timing, outages = timing_without_marks(recording, supervised.Settings.of(period=period, hold=hold))
    rates = {name: "rate" for name in counters if name not in aside}
    samples = samples_of_files(
        cut_at(recording, outages),
        filters=choose_filters(rates, recording.channels, recording.times),
        **timing | {"max_gap": MAX_GAP},
    )
    _check_size(*samples.values.shape)
    notes = [f"Left out {shown(name)}, which {what}." for name, what in aside.items()]
    if (step := timing.get("period")) and (held := timing.get("hold")):
        notes.append(
            f"The ticks come unevenly or only on a change, so they went on a grid of {duration(step)}, "
            f"where a value holds for up to {duration(held)} (`period=`, `hold=`)."
        )
    if len(outages):
        notes.append(
            f"Took {counted(len(outages), 'long pause')} for missing data. "
            "If the sensor is only silent while its value stays, give `hold=`."
        )
    return Signal(standardised(samples.values), samples, recording, notes)


def _check_size(rows: int, channels: int) -> None:
    if channels > MAX_CHANNELS or rows * channels > MAX_VALUES:
        raise InputError(
            f"this takes {MAX_CHANNELS} channels and {MAX_VALUES:,} values at most, not {channels:,} and "
            f"{rows * channels:,}; use a part of the recording, or `columns=`"
        )
