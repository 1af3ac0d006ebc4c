"""Alerts as a table."""

from collections.abc import Iterable
from typing import Any, Literal, overload

import polars as pl

from foreshape.alerts import COLUMNS, Alert
from foreshape.errors import InputError

_TYPES = {
    **dict.fromkeys(("index", "start", "end", "end_low", "end_high"), pl.Int64()),
    **dict.fromkeys(("progress", "degree", "probability"), pl.Float64()),
    "time": pl.Datetime("us", "UTC"),
}
_SCHEMA = pl.Schema({name: _TYPES.get(name, pl.String()) for name in COLUMNS})


@overload
def to_frame(alerts: Iterable[Alert], *, library: Literal["polars"] = "polars") -> pl.DataFrame: ...
@overload
def to_frame(alerts: Iterable[Alert], *, library: Literal["pandas"]) -> Any: ...
def to_frame(alerts: Iterable[Alert], *, library: str = "polars") -> Any:
    """Turn alerts into a table, with one row for each.

    The columns are `id`, `stream`, `model`, `version`, `pattern`, `status`, `index`, `start`, `end`,
    `time`, `progress`, `degree`, `reason`, `probability`, `end_low` and `end_high`.

    Args:
        alerts: The alerts of a recognizer, a backtest or a subscription.
        library: `"polars"` or `"pandas"`.

    Returns:
        A frame of that library.

    Raises:
        InputError: The library is unknown or not installed.
    """
    if library not in ("polars", "pandas"):
        raise InputError('`library=` is "polars" or "pandas"')
    rows = [[getattr(alert, field) for field in _SCHEMA] for alert in alerts]
    frame = pl.DataFrame(rows, schema=_SCHEMA, orient="row")
    if library == "polars":
        return frame
    try:
        import pandas as pd
    except ImportError:
        raise InputError("a pandas frame needs pandas: pip install pandas") from None
    table = pd.DataFrame({column.name: column.to_numpy() for column in frame})  # `to_pandas` needs pyarrow
    return table.assign(time=table["time"].dt.tz_localize("UTC"))
