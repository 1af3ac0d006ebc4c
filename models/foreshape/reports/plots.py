"""`plot`: the reports' figures, for use outside a report."""

import re
from collections.abc import Iterable, Sequence
from functools import cache
from html import escape
from importlib.resources import files
from itertools import zip_longest
from typing import Any

import plotly.graph_objects as go
from plotly.subplots import make_subplots

from foreshape.alerts import Alert
from foreshape.errors import InputError
from foreshape.evaluation import Backtest
from foreshape.model import Model
from foreshape.recording import as_recording
from foreshape.reports.corridors import corridor_tiles
from foreshape.reports.discovery import overlay_tiles
from foreshape.reports.overview import Stretch, alert_stretches, judged_stretches, overview
from foreshape.reports.page import Tile
from foreshape.reports.segmentation import segmentation_report
from foreshape.trainers import discovery
from foreshape.trainers.result import TrainerResult
from foreshape.trainers.segmentation.result import Segmentation

_MAX_PANELS, _COLUMNS = 12, 3
_MAX_ROWS = 8  # of marks, one for each pattern
_COLOUR = re.compile(r"var\(--([a-z]+)(?:/([\d.]+))?\)")


def plot(subject: Any, alerts: Iterable[Alert | discovery.Match] | None = None) -> go.Figure:
    """Draw a model, a result or a recording.

    | Subject | The figure shows |
    |---|---|
    | A model, or a trainer's result | Its corridors, in up to 12 panels |
    | The result of `discover` | Each pattern's occurrences, laid over each other |
    | The result of `segment` | The series with its segments |
    | A backtest | The first four channels, with the hits, misses and false alarms |
    | Values in any form | The first four channels, with `alerts` if you give them |

    Args:
        subject: What to draw.
        alerts: For values only: their alerts, or the matches of `search`.

    Returns:
        A plotly figure.

    Raises:
        InputError: The subject cannot be drawn, or has `alerts` though it is no recording.
    """
    if not isinstance(subject, Model | TrainerResult | discovery.Result | Segmentation | Backtest):
        recording = as_recording(subject, several=True)
        figure = overview(recording, _stretches(alerts))
    elif alerts is not None:
        raise InputError("alerts are drawn on a recording: plot(recording, alerts)")
    elif isinstance(subject, Backtest):
        figure = overview(subject.recording, judged_stretches(subject))
    elif isinstance(subject, Segmentation):
        figure = segmentation_report(subject, "").plots[0]
    elif isinstance(subject, discovery.Result):
        figure = _panels(overlay_tiles(subject)) if subject.patterns else overview(subject.recording, {})
    else:
        figure = _panels(corridor_tiles(subject if isinstance(subject, Model) else subject.model, {}))
    traces = [_resolved(own.to_plotly_json()) for own in figure.data]
    return go.Figure(
        traces, _resolved(figure.update_layout(template="none").layout.to_plotly_json())
    ).update_layout(
        template="plotly_white",
        margin={"l": 60, "r": 20, "t": 50, "b": 50},
        legend={"orientation": "h", "y": 1.02, "yanchor": "bottom"},
    )


def _stretches(alerts: Iterable[Alert | discovery.Match] | None) -> dict[str, list[Stretch]]:
    given: list[Any] = [] if alerts is None else list(alerts) if isinstance(alerts, Iterable) else [alerts]
    if all(isinstance(own, discovery.Match) for own in given):
        return {"match": [Stretch(own.start, own.end, "match", own.degree) for own in given]} if given else {}
    if not all(isinstance(own, Alert) for own in given):
        raise InputError("`alerts=` is a list from `Recognizer.update` or from `search`")
    kinds = alert_stretches(given)
    if not 1 < len(names := sorted({own.pattern for own in kinds["match"]})) <= _MAX_ROWS:
        return kinds
    matches = kinds.pop("match")
    return {f"{name} matched": [own for own in matches if own.pattern == name] for name in names} | kinds


def _panels(patterns: Sequence[Sequence[Tile]]) -> go.Figure:
    """As one figure. Where not all tiles fit, each pattern keeps its first ones."""
    numbered = ([(number, tile) for tile in own] for number, own in enumerate(patterns))
    first = [own for rank in zip_longest(*numbered) for own in rank if own][:_MAX_PANELS]
    tiles = [tile for _, tile in sorted(first, key=lambda own: own[0])]
    columns, rows = min(len(tiles), _COLUMNS), -(-len(tiles) // _COLUMNS)
    figure = make_subplots(
        rows, columns, subplot_titles=[title for title, _ in tiles], vertical_spacing=0.3 / rows
    )
    for place, (_, tile) in enumerate(tiles):
        row, column = place // columns + 1, place % columns + 1
        figure.add_traces(tile.data, row, column)
        figure.update_yaxes(title=tile.layout.yaxis.title.text, row=row, col=column)
    return figure.update_annotations(font_size=13).update_layout(showlegend=False, height=80 + 220 * rows)


def _resolved(value: Any, key: str = "") -> Any:
    """As look/plot.js does in a page: the theme's names become colours, and text stays text."""
    if isinstance(value, str):
        if "color" in key and (named := _COLOUR.fullmatch(value)):
            return "rgba({},{},{},{})".format(*bytes.fromhex(_light_colours()[named[1]]), named[2] or 1)
        return (
            escape(value, quote=False).replace("\n", "<br>")
            if key in ("text", "name", "hovertext")
            else value
        )
    if isinstance(value, list | tuple):
        return [_resolved(own, key) for own in value]
    return {name: _resolved(own, name) for name, own in value.items()} if isinstance(value, dict) else value


@cache
def _light_colours() -> dict[str, str]:
    theme = (files(__package__) / "look" / "theme.css").read_text("utf-8")
    return dict(re.findall(r"--([a-z]+): #(\w{6});", theme.partition("[data-theme")[0]))
