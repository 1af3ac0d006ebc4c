"""Alerts as a table."""

from collections.abc import Iterable

import polars as pl

from foreshape.alerts import Alert

_SCHEMA = pl.Schema(
    {
        **dict.fromkeys(("id", "stream", "model", "version", "pattern", "status"), pl.String()),
        **dict.fromkeys(("index", "start", "end"), pl.Int64()),
        "time": pl.Datetime("us", "UTC"),
        "progress": pl.Float64(),
        "degree": pl.Float64(),
        "reason": pl.String(),
    }
)


def to_frame(alerts: Iterable[Alert]) -> pl.DataFrame:
    """A polars frame with one row per alert. `pandas.DataFrame(frame.to_dicts())` needs no pyarrow."""
    rows = [[getattr(alert, field) for field in _SCHEMA] for alert in alerts]
    return pl.DataFrame(rows, schema=_SCHEMA, orient="row")
