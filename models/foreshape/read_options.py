"""What a user can say about a file. It loads nothing, so that `--help` stays quick."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Literal, get_args

from foreshape.errors import InputError

DateOrder = Literal["dmy", "mdy", "ymd"]
Decimal = Literal["point", "comma"]
LabelUnit = Literal["rows", "s", "ms"]
RowOrder = Literal["oldest-first", "newest-first", "sort"]


@dataclass(frozen=True, kw_only=True)
class ReadOptions:
    """What to take in place of the reader's guesses. Each field is also a flag of the commands.

    Column names match in any letter case, and a column can also be given by its number, from 1.

    Attributes:
        columns: The channels. By default, all numeric columns.
        time_columns: The time's column, or `none`. Give two for a date and a time of day, and three to six
            for the year, the month, the day and so on.
        time_format: `s`, `ms`, `us`, `ns`, `min` or `h`, elapsed or since 1970; `excel`, `date`,
            `time-of-day`, or a strftime format. Times since 1970 show their unit by their size. Elapsed
            times start on 1970-01-01, and are seconds unless the header states a unit, or their even steps
            fit a fast sensor or a usual sampling rate in milliseconds. A note says which.
        date_order: How to read `01/02/24`. By default it is the one order that fits all rows, or day first
            for dates with points, or the order that runs far more evenly. Failing those, you must give it.
            Years of two digits run from 1969 to 2068.
        timezone: The zone of times without an offset, by default UTC. Without it, the second pass of the
            hour that repeats in autumn is ignored as late.
        row_order: How the rows are ordered, or `sort` to sort them by time in memory.
        split_by: The column that names each row's sensor, or `none`. By default it is one called
            `entity_id`, `VarName`, `tag`, `tagname`, `tagpath`, `path`, `series` or `_field`, if that
            names several. With several numeric columns, the channels are called `sensor.column`.
        missing: Further spellings of a missing value, such as `-999`.
        decimal: The decimal mark. By default the whole column decides, and then the other columns. Failing
            that, a point is decimal, and so is a comma in a file of semicolons.
        delimiter: A character, `tab`, `space` or `none`.
        encoding: The text's encoding, such as `cp1250`.
        header_line: The line of the names, from 1, or 0 for none. Unless this or `first_line` is given, the
            data must begin within about 1,000 lines.
        first_line: The first line of data.
        sheet: The sheet of a workbook. By default, the first that holds a table.
        quality_columns: Columns of codes that say whether a value is good, or `none`. By default they are
            those with a name such as `quality`, `validity` or `qc` whose codes fit. Good and uncertain
            values are kept under OPC DA and OPC UA, and those that do not say bad among words. Of a few
            other numbers, 1 is good under `validity` or `good`, and otherwise the commonest. A quality
            applies to the column that it is named after, or else to all. Where there are several, each
            applies to those on its left.
        label_columns: Columns of marks, which are then no channels.
        label_unit: What the numbers in a file of marks count.
    """

    columns: Sequence[str] = ()
    time_columns: Sequence[str] = ()
    time_format: str | None = None
    date_order: DateOrder | None = None
    timezone: str | None = None
    row_order: RowOrder | None = None
    split_by: str | None = None
    missing: Sequence[str] = ()
    decimal: Decimal | None = None
    delimiter: str | None = None
    encoding: str | None = None
    header_line: int | None = None
    first_line: int | None = None
    sheet: str | None = None
    quality_columns: Sequence[str] = ()
    label_columns: Sequence[str] = ()
    label_unit: LabelUnit | None = None

    def __post_init__(self) -> None:
        for name in ("columns", "time_columns", "missing", "quality_columns", "label_columns"):
            given = getattr(self, name) or ()
            object.__setattr__(self, name, (given,) if isinstance(given, str) else tuple(map(str, given)))
        kinds = {"date_order": DateOrder, "row_order": RowOrder, "decimal": Decimal, "label_unit": LabelUnit}
        for name, kind in kinds.items():
            if getattr(self, name) not in (None, *get_args(kind)):
                raise InputError(f"{name} must be one of {', '.join(get_args(kind))}")
