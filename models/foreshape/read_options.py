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
    """Each field overrides one guess of the reader, and is the flag of the same name."""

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
