"""Long tables, which have a row for each sensor and time: which sensors there are, and which are read."""

from collections.abc import Callable, Collection, Iterable, Sequence
from dataclasses import dataclass

import polars as pl

from foreshape.errors import InputError
from foreshape.files.cells import MISSING
from foreshape.files.clock import place_of
from foreshape.files.notes import LineError, Notes
from foreshape.files.numbers import STATES
from foreshape.files.table import MAX_COLUMNS
from foreshape.names import folded, listed, shown

# As Home Assistant, WinCC, PI, Ignition, TRAINSET and InfluxDB call the column.
_NAMES = (
    "entity id",
    "varname",
    "tag",
    "tagname",
    "tag name",
    "tagpath",
    "tag path",
    "path",
    "series",
    "field",
)
_NUMBER = r"^\W{0,4}\d[\d.,' ]*(?:[eE][-+]?\d+)?[^\d:]{0,10}[23]?$"


@dataclass(frozen=True)
class Sensors:
    column: int
    names: list[str]

    def of(self, block: pl.DataFrame) -> pl.Series:
        return _sensors_of(block, self.column)

    def kept(self, block: pl.DataFrame, file_notes: Notes | None = None) -> pl.DataFrame:
        """The rows of these sensors."""
        names = self.of(block)
        chosen = names.is_in(self.names)
        if file_notes and not chosen.all():
            others = names.filter(~chosen).unique().sort().to_list()
            file_notes.note(f"set aside the rows of {listed(others)}", topic="sensors")
        return block.filter(chosen)


def sensor_column(names: Sequence[str], given: str | None) -> int | None:
    """The column that was given, or else one with the name that a known tool gives it."""
    if given is not None:
        return None if given == "none" and given not in names else place_of(given, names)
    return next((place for place, name in enumerate(names) if folded(name) in _NAMES), None)


def find_sensors(
    column: int,
    names: Sequence[str],
    values: Collection[int],
    blocks: Callable[[], Iterable[pl.DataFrame]],
    asked: Collection[str],
    file_notes: Notes,
    *,
    given: bool,
) -> Sensors | None:
    """The sensors that were asked for, or else all that report numbers.

    A column that was not `given` splits the table only if it names several.
    """
    try:
        tally = _tally(column, values, blocks())
    except InputError:
        if given:
            raise
        return None
    every = tally["sensor"].to_list()
    if not given and (len(every) < 2 or tally["sensor"].str.contains(_NUMBER).all()):
        return None
    if not given:
        file_notes.note(f"made a channel of each sensor in {shown(names[column])} (`split_by=`, or none)")
    file_notes.decisions["split_by"] = names[column]
    named = {
        name: [own for own in every if name == folded(own) or name.startswith(f"{folded(own)}.")]
        for name in asked
    }
    if named and all(named.values()):
        return Sensors(column, [own for own in every if any(own in found for found in named.values())])
    surpluses = [tally[str(place)] for place in values if (tally[str(place)] > 0).any()]
    texts = [own for row, own in enumerate(every) if surpluses and all(s[row] <= 0 for s in surpluses)]
    if texts:
        file_notes.note(f"set aside for lack of numbers: the rows of {listed(texts)}", topic="sensors")
    return Sensors(column, [own for own in every if own not in texts])


def _tally(column: int, values: Collection[int], blocks: Iterable[pl.DataFrame]) -> pl.DataFrame:
    """For each sensor and column, how many more numbers it has than words."""

    def surplus(place: int) -> pl.Expr:
        cell = pl.col(str(place)).str.strip_chars()
        absent = cell.str.to_lowercase().is_in(MISSING) | cell.str.contains(STATES)
        return pl.when(cell.str.contains(_NUMBER)).then(1).when(~absent).then(-1).alias(str(place))

    tally = pl.DataFrame(schema={"sensor": pl.String} | {str(place): pl.Int64 for place in values})
    for block in blocks:
        own = block.select(_sensors_of(block, column).alias("sensor"), *map(surplus, values))
        tally = pl.concat([tally, own], how="vertical_relaxed").group_by("sensor", maintain_order=True).sum()
        if tally.height > MAX_COLUMNS:
            raise InputError(f"`split_by=` finds over {MAX_COLUMNS:,} sensors; is that the right column?")
    return tally


def _sensors_of(block: pl.DataFrame, column: int) -> pl.Series:
    sensors = block[str(column)].str.strip_chars().replace("", None)
    if sensors.has_nulls():
        raise LineError(block["line"].filter(sensors.is_null())[0], "the column of `split_by=` is empty here")
    return sensors
