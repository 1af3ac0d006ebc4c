"""What a user can say about a file. It loads nothing, so that `--help` stays quick."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Literal

DateOrder = Literal["dmy", "mdy", "ymd"]
Decimal = Literal["point", "comma"]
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
