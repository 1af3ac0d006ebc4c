"""Ticks in memory, and the way there from lists, arrays, dicts and frames.

pandas and polars are never imported here: their objects are known by the module of their type.
"""

import re
from bisect import bisect_right
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Any, NamedTuple, Self

import numpy as np
from numpy.typing import NDArray

from foreshape.display import Displayed
from foreshape.errors import InputError
from foreshape.names import find, listed, shown, unnamed
from foreshape.times import to_nanos

_ISO_DATE = re.compile(r"\d{4}-\d\d-\d\d")


class File(NamedTuple):
    """A file that a recording was read from, and the position of its first tick there."""

    name: str
    start: int


@dataclass(frozen=True, eq=False)
class Recording(Displayed):
    """Ticks in memory, as `read` gives them.

    Wherever a function takes values, it takes a recording or one of these:

    | Values | Their channels | Their times, unless `times=` is given |
    |---|---|---|
    | A flat list or array | `value` | None |
    | Rows, as lists or an array | `value0`, `value1` and so on | None |
    | A pandas or polars series | Its name | A pandas index of dates |
    | A frame, or a dict of columns | The numeric columns | Such an index, or the first column of times |

    `None` and NaN are missing values. Text among numbers, infinities and rows of unequal length are
    refused. A model takes its channels by name, or by position if either side has no names.

    Times are datetimes, ISO 8601 text or seconds since 1970, in UTC unless they have a zone. Integers too
    large for seconds are taken as milliseconds, microseconds or nanoseconds. A column holds times if it
    has dates, or is called `time` or `timestamp`.

    Attributes:
        values: One row for each tick and one column for each channel. NaN is a missing value.
        channels: The names of the columns.
        times: Each tick's time in nanoseconds since 1970, or None.
        notes: What the reader changed or set aside.
        runs: The marks in each column of labels. `column_labels` joins them.
        files: The `name` of each file that was read, and the position of its first tick, `start`.
    """

    values: NDArray[np.float64]
    channels: tuple[str, ...]
    times: NDArray[np.int64] | None = None
    notes: tuple[str, ...] = ()
    runs: Mapping[str, Sequence[tuple[int, int, str]]] = field(default_factory=dict)
    files: tuple[File, ...] = ()  # no occurrence spans two

    def __len__(self) -> int:
        return len(self.values)

    def select(self, names: Sequence[str]) -> Self:
        """The named channels, in that order."""
        return self._take([find(name, self.channels) for name in names])

    def fit(self, channels: Sequence[str]) -> Self:
        """The channels that a model with these channels watches."""
        return self._take(match_channels(channels, self.channels))

    def part(self, start: int, stop: int | None = None) -> Self:
        """The ticks from `start` up to, but without, `stop`, as in a slice."""
        times = None if self.times is None else self.times[start:stop]
        first, last, _ = slice(start, stop).indices(len(self))
        ends = [*(file.start for file in self.files[1:]), len(self)]
        files = tuple(
            File(file.name, max(file.start - first, 0))
            for file, end in zip(self.files, ends, strict=False)
            if file.start < last and end > first
        )
        return replace(self, values=self.values[start:stop], times=times, runs={}, files=files)

    def pieces(self) -> Iterator[tuple[int, Self]]:
        """Each file's first position and its ticks. A single recording is its own only piece."""
        if len(self.files) < 2:
            yield 0, self
            return
        for (name, start), stop in zip(
            self.files, [*(own.start for own in self.files[1:]), None], strict=True
        ):
            yield start, replace(replace(self, files=()).part(start, stop), files=(File(name, 0),))

    def file_at(self, position: int) -> File:
        """The file that holds a tick."""
        place = bisect_right(self.files, position, key=lambda file: file.start)
        return self.files[max(place - 1, 0)] if self.files else File("", 0)

    def rows(self, start: int, end: int, between: str = "-") -> str:
        """A stretch as a person finds it again: by its rows in its own file."""
        name, first = self.file_at(start)
        return f"{start - first}{between}{end - first}" + (f" of {name}" if len(self.files) > 1 else "")

    def _take(self, places: list[int]) -> Self:
        if places == list(range(len(self.channels))):
            return self
        values = np.ascontiguousarray(self.values[:, places])
        return replace(self, values=values, channels=tuple(self.channels[place] for place in places))


def match_channels(wanted: Sequence[str], present: Sequence[str]) -> list[int]:
    """Where a model's channels are. Names decide, unless there is one channel or a side has no names."""
    count = len(wanted)
    if count == len(present) and (count == 1 or unnamed(count) in (tuple(wanted), tuple(present))):
        return list(range(count))
    try:
        return [find(name, present) for name in wanted]
    except InputError:
        raise InputError(
            f"the model watches {listed(wanted)}, but the data has {listed(present)}; "
            "choose a column for each channel, in the model's order, with `columns=`"
        ) from None


def as_recording(
    data: Any, times: Any = None, columns: Sequence[str] | None = None, *, several: bool = False
) -> Recording:
    """Take a number, a list, an array, a dict of columns, a pandas or polars series or frame.

    Without `times`, a frame's times are its index or its first column of dates. `columns` picks
    channels; without it, a frame's text columns are set aside.
    A caller that keeps `several` files apart says so.
    """
    if isinstance(columns, str):
        columns = [columns]
    if isinstance(data, Recording):
        if len(data.files) > 1 and not several:
            raise InputError("only learn and backtest take several recordings as one")
        recording = data
    elif isinstance(data, Mapping) or _library(data):
        recording = _from_columns(data, columns, find_times=times is None)
    else:
        values = _numbers(data, "the values")
        if values.ndim > 2:
            raise InputError(f"the values have {values.ndim} dimensions; give a row per tick")
        values = values if values.ndim == 2 else values.reshape(-1, 1)
        recording = Recording(values, unnamed(values.shape[1]))
    if not recording.channels:
        raise InputError("the data has no numeric column")
    if times is not None:
        recording = replace(recording, times=to_nanos(times))
    if recording.times is not None and len(recording.times) != len(recording):
        raise InputError(f"there are {len(recording)} ticks but {len(recording.times)} times")
    return recording.select(columns) if columns else recording


def as_ticks(data: Any, times: Any, channels: Sequence[str]) -> Recording:
    """As `as_recording`, for a model's channels. With several, a flat list of that length is one tick."""
    if len(channels) > 1 and not isinstance(data, Recording | Mapping):
        if _library(data) == "pandas" and data.ndim == 1 and set(channels) <= set(data.index):
            data = {name: data[name] for name in channels}  # a row of a frame
        elif not _library(data):
            data = _numbers(data, "the values")
            if data.shape in ((len(channels),), (0,)):
                data = data.reshape(-1, len(channels))
    return as_recording(data, times).fit(channels)


def _library(data: object) -> str | None:
    homes = {kind.__module__.partition(".")[0] for kind in type(data).__mro__}
    return next((name for name in ("pandas", "polars") if name in homes), None)


def _from_columns(data: Any, picked: Sequence[str] | None, *, find_times: bool) -> Recording:
    named = _columns(data)
    names = [name for name, _ in named]
    if len(set(names)) < len(names):
        raise InputError(f"two columns have the same name: {listed(names)}")
    clocks = {name: column for name, column in named if _holds_times(name, column)}
    times = None
    if find_times:
        index = data.index if _library(data) == "pandas" and hasattr(data, "index") else None
        clock = index if index is not None and _holds_times("", index) else next(iter(clocks.values()), None)
        times = None if clock is None else to_nanos(clock)
    if picked:
        named = [named[find(name, names)] for name in picked]
    values, notes = {}, []
    for name, column in named:
        if name in clocks and not picked:
            continue
        if len(named) > 1 and not picked and _is_text(column):
            notes.append(f"Set aside the text column {shown(name)}.")
            continue
        values[name] = np.atleast_1d(_numbers(column, f"column {shown(name)}"))
    if any(column.ndim > 1 for column in values.values()):
        raise InputError("each column must be a flat list of numbers")
    if len({len(column) for column in values.values()}) > 1:
        lengths = ", ".join(f"{shown(name)} has {len(column)}" for name, column in values.items())
        raise InputError(f"the columns differ in length: {lengths}; fill the gaps with None")
    table = np.column_stack(list(values.values())) if values else np.empty((0, 0))
    return Recording(table, tuple(values), times, tuple(notes))


def _columns(data: Any) -> list[tuple[str, Any]]:
    if isinstance(data, Mapping):
        return [(str(name), column) for name, column in data.items()]
    if hasattr(data, "collect"):
        data = data.collect()
    if hasattr(data, "get_columns"):
        return [(column.name, column) for column in data.get_columns()]
    if not hasattr(data, "columns"):
        return [(str(getattr(data, "name", None) or "value"), data)]
    names = list(data.columns)
    if names == list(range(len(names))):
        names = list(unnamed(len(names)))
    return [(str(name), data.iloc[:, place]) for place, name in enumerate(names)]


def _holds_times(name: str, column: Any) -> bool:
    kind = str(getattr(column, "dtype", "")).lower()
    if kind.startswith(("date", "timestamp", "period")):
        return True
    if kind.startswith(("float", "int", "uint")):
        return name.lower() in ("time", "timestamp")
    first = _first(column)
    spelt = isinstance(first, str) and _ISO_DATE.match(first) is not None
    return (
        spelt
        or hasattr(first, "year")
        or isinstance(first, np.datetime64)
        or name.lower() in ("time", "timestamp")
    )


def _first(column: Any) -> object:
    if isinstance(column, str) or not np.iterable(column):
        return column
    return next(iter(column), None)


def _is_text(column: Any) -> bool:
    """Text throughout. A column that mixes numbers and text is a mistake, and is refused later."""
    if str(getattr(column, "dtype", "")).lower().startswith(("float", "int", "uint")):
        return False
    cells = [column] if isinstance(column, str) or not np.iterable(column) else list(column)
    numbers = (isinstance(cell, int | float | np.number) and cell == cell for cell in cells)
    return any(isinstance(cell, str) for cell in cells) and not any(numbers)


def _numbers(data: Any, what: str) -> NDArray[np.float64]:
    if isinstance(data, np.ma.MaskedArray):
        data = np.where(np.ma.getmaskarray(data), None, data.data)  # type: ignore[call-overload]
    elif _library(data) == "pandas" and not isinstance(data.dtype, np.dtype):
        data = data.to_numpy(dtype=object, na_value=None)
    elif np.iterable(data) and not hasattr(data, "__len__"):
        data = list(data)
    try:
        cells = np.asarray(data)
    except ValueError:
        raise InputError(f"{what}: rows differ in length; give each tick a value per channel") from None
    if cells.dtype.kind not in "fiub":
        if cells.dtype.kind not in "OUST":
            raise InputError(f"{what}: {cells.dtype} is not a kind of number that can be used")
        cells = np.asarray(data, dtype=object)
        for place, cell in np.ndenumerate(cells):
            if cell is not None and (isinstance(cell, str | bytes) or not hasattr(cell, "__float__")):
                tick = place[0] if place else 0
                raise InputError(f"{what}: tick {tick} is {shown(cell)}, not a number; None marks a gap")
    try:
        values = np.asarray(cells, dtype=np.float64, order="C")
    except (OverflowError, TypeError, ValueError) as error:
        raise InputError(f"{what}: {error}") from None
    if np.isinf(values).any():
        tick = np.argwhere(np.isinf(np.atleast_1d(values)))[0, 0]
        raise InputError(f"{what}: tick {tick} is infinite; use NaN or None for a missing value")
    return values
