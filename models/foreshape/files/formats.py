"""Formats whose cells have types: Parquet, NumPy, workbooks and JSON.

Their cells become text that holds every digit, so that one set of rules serves all formats.
"""

import io
import json
from collections.abc import Iterable, Iterator
from typing import Any

import numpy as np
import polars as pl

from foreshape.errors import InputError
from foreshape.files.notes import LineError, Notes
from foreshape.names import listed, shown

MAX_CELLS = 250_000_000
MAX_WHOLE_TEXT = 256 << 20

Record = tuple[int, dict[str, str]]


def read_parquet(content: bytes) -> pl.DataFrame:
    try:
        scan = pl.scan_parquet(io.BytesIO(content))
        if scan.select(pl.len()).collect().item() * len(scan.collect_schema()) > MAX_CELLS:
            raise InputError(f"a Parquet file may have {MAX_CELLS:,} cells; save it as CSV")
        return scan.collect()
    except (pl.exceptions.PolarsError, pl.exceptions.PanicException, OSError) as error:
        raise InputError(f"this Parquet file is damaged or cut short ({shown(str(error))})") from None


def read_array(content: bytes) -> tuple[pl.DataFrame, bool]:
    """The table in a .npy file, and whether its columns have names."""
    try:
        array = np.load(io.BytesIO(content), allow_pickle=False)
    except (ValueError, EOFError, MemoryError, SyntaxError) as error:
        raise InputError(f"this is not an array of numbers ({error}); save one of floats") from None
    fields = array.dtype.names
    if array.ndim not in ((1,) if fields else (1, 2)) or not array.size:
        raise InputError(f"the array has shape {array.shape}; it needs a row per tick")
    if array.ndim == 2 and array.shape[1] > 20_000:
        raise InputError(f"the array has shape {array.shape}; transpose it, to have a row per tick")
    columns = [array[field] for field in fields] if fields else list(array.reshape(len(array), -1).T)
    names = fields or [str(place) for place in range(len(columns))]
    return pl.DataFrame(list(map(_series, names, columns))), bool(fields)


def _series(name: str, column: Any) -> pl.Series:
    if column.dtype.kind not in "fiubMU" or column.ndim > 1:
        raise InputError(f"the array holds {column.dtype}; save one of floats")
    native = {"f": np.float64, "M": "datetime64[ns]"}.get(column.dtype.kind, column.dtype.newbyteorder("="))
    return pl.Series(name, column.astype(native))


def as_text(frame: pl.DataFrame) -> pl.DataFrame:
    return pl.DataFrame([_text(column).alias(str(place)) for place, column in enumerate(frame)])


def _text(column: pl.Series) -> pl.Series:
    kind = column.dtype
    if isinstance(kind, pl.Datetime) and kind.time_zone:
        return column.dt.convert_time_zone("UTC").dt.to_string("%Y-%m-%d %H:%M:%S%.fZ")
    if kind == pl.Duration:
        column = column.dt.total_nanoseconds() / 1e9
    elif kind.is_float():
        column = column.cast(pl.Float64)
    elif kind.is_nested() or kind in (pl.Binary, pl.Object):
        return pl.repeat(f"({kind.base_type()})", len(column), eager=True)
    return column.cast(pl.String)


def read_sheet(content: bytes, sheet: str | None, file_notes: Notes) -> pl.DataFrame:
    """The cells of the named sheet, or else of the first with a table of values, from row 1."""
    import fastexcel

    try:
        book = fastexcel.read_excel(content)
        names = book.sheet_names
        if sheet is not None and sheet not in names:
            raise InputError(f"there is no sheet {shown(sheet)}; choose from {listed(names)}")
        name, cells = "", pl.DataFrame()
        for name in names if sheet is None else [sheet]:
            cells = _sheet_cells(book, name)
            if any(column.str.contains(r"^[-\d]").sum() > 1 for column in cells):
                break
    except (fastexcel.FastExcelError, pl.exceptions.PanicException) as error:
        raise InputError(f"this workbook is damaged or has a password ({shown(str(error))})") from None
    file_notes.decisions["sheet"] = name
    if sheet is None and len(names) > 1:
        file_notes.note(f"read the sheet {shown(name)} of {listed(names)}; choose another with `sheet=`")
    return cells


def _sheet_cells(book: Any, name: str) -> pl.DataFrame:
    texts, numbers = (
        book.load_sheet(name, header_row=None, skip_rows=0, dtypes=kind).to_polars()
        for kind in ("string", "float")
    )
    columns: list[pl.Series] = []
    for text, number in zip(texts, numbers, strict=True):
        # As text a number is rounded, and a time of day gets the calendar's first day.
        rounded = (text.cast(pl.Float64, strict=False) != number).fill_null(False)
        exact = number.cast(pl.String).zip_with(rounded, text)
        columns.append(exact.str.replace(r"^1899-12-3[01] ", "").alias(str(len(columns))))
    return pl.DataFrame([column for column in columns if column.null_count() < len(column)])


def json_lines(texts: Iterable[str]) -> Iterator[list[Record]]:
    """Each block of lines as flat records."""
    line = 1
    for text in texts:
        lines = text.split("\n")[:-1]
        yield [(n, _flat(_parsed(one, n))) for n, one in enumerate(lines, line) if not _is_remark(one)]
        line += len(lines)


def _is_remark(line: str) -> bool:
    return not line.strip() or line.startswith(("//", "```"))


def json_array(text: str) -> list[Record]:
    """The items of one array, which count as its lines."""
    items = _parsed(text, 1)
    return [(number, _flat(item)) for number, item in enumerate(items, 1)]


def _parsed(text: str, line: int) -> Any:
    try:
        return json.loads(text, parse_float=str, parse_int=str, parse_constant=str)
    except json.JSONDecodeError as error:
        fault = f"this is not JSON ({error.msg}); write one whole object per line"
        raise LineError(line + error.lineno - 1, fault) from None
    except RecursionError:
        raise LineError(line, "this JSON is nested too deeply; write flat objects") from None


def _flat(item: Any, prefix: str = "", depth: int = 0) -> dict[str, str]:
    if isinstance(item, list) and depth == 0:
        item = {f"value{place}": cell for place, cell in enumerate(item)}
    if not isinstance(item, dict) or depth > 8:
        return {prefix.removesuffix(".") or "value": _cell(item)}
    flat = {}
    for key, cell in item.items():
        if isinstance(cell, dict):
            flat.update(_flat(cell, f"{prefix}{key}.", depth + 1))
        else:
            flat[prefix + key] = _cell(cell)
    return flat


def _cell(item: object) -> str:
    if isinstance(item, str):
        return (
            item if item.isascii() else item.encode(errors="replace").decode()
        )  # JSON allows lone surrogates
    return "" if item is None else str(item) if isinstance(item, bool) else "(nested)"


def joined(texts: Iterable[str]) -> str:
    """All the text, for a form that cannot be read in pieces."""
    parts, size = [], 0
    for text in texts:
        parts.append(text)
        size += len(text)
        if size > MAX_WHOLE_TEXT:
            raise InputError(f"a file of this form may have {MAX_WHOLE_TEXT >> 20} MiB; use a part of it")
    return "".join(parts)
