"""The parts of a report that every model of an event has: its score, and its predictions on the series."""

from collections.abc import Mapping

import numpy as np
import plotly.graph_objects as go

from foreshape.arrays import Floats, Mask, Rows
from foreshape.evaluation.events import Outcome, Score
from foreshape.formatting import formatted
from foreshape.reports.page import BLUE, GREEN, INK, MAX_MARKERS, MUTED, ORANGE, RED, Report, line
from foreshape.trainers.events import Dataset


def score_table(scores: Mapping[str, Score]) -> tuple[list[str], list[list[object]]]:
    """The header and rows for `Report.table`: one row for each named score, and the last one's baseline."""
    last, own = list(scores.items())[-1]
    if own.persistence:
        scores = {**scores, f'{last}, by "as it is now"': own.persistence}
    if any(score.events is None for score in scores.values()):
        return ["", "Rows", "Predictions", "Mean where predicted", "Mean elsewhere"], [
            [name, score.rows, score.predictions, score.mean_inside, score.mean_outside]
            for name, score in scores.items()
        ]
    header = [
        "",
        "Rows",
        "Events",
        "Predictions",
        "Right",
        "Base rate",
        "Accuracy",
        "Precision",
        "Recall",
        "F1",
    ]
    return header, [
        [
            *(name, score.rows, score.events, score.predictions, score.hits),
            *map(formatted, (score.base_rate, score.accuracy, score.precision, score.recall)),
            formatted(score.f1, ".3f"),
        ]
        for name, score in scores.items()
    ]


def outcome_figure(outcome: Outcome) -> go.Figure:
    """A backtest's predictions on the event itself."""
    binary = outcome.score.events is not None
    return _marked(
        outcome.positions, outcome.eventness, "event", outcome.eventness, outcome.predicted, binary
    )


def add_predictions(report: Report, dataset: Dataset, predicted: Mask) -> None:
    """Plot the predictions on a column that the event reads, and on the event where it is a number."""
    name, series = next(iter(dataset.columns.items()))
    if dataset.binary and np.isin(series[~np.isnan(series)], (0, 1)).all():  # a column of flags shows nothing
        channel = dataset.embedding.coordinates[0][0]
        name, series = dataset.embedding.channels[channel], dataset.samples[:, channel]
    plots = [(name, series, "Each mark is on the tick at which the prediction is made.")]
    if not dataset.binary:
        plots.append((dataset.event.text, dataset.eventness, "The event's value at each of those ticks."))
    for title, values, caption in plots:
        figure = _marked(dataset.positions, values, title, dataset.eventness, predicted, dataset.binary)
        if dataset.split < len(values):
            edge, span = dataset.positions[dataset.split], [np.nanmin(values), np.nanmax(values)]
            style = {"color": INK, "dash": "dash", "width": 1.5}
            figure.add_scatter(x=[edge, edge], y=span, mode="lines", line=style, name="held out from here")
        report.plot(figure, caption)


def spread(chosen: Mask, limit: int = MAX_MARKERS) -> Rows:
    """The chosen rows, or an even sample of them where there are too many to draw."""
    rows = np.flatnonzero(chosen)
    return rows[:: -(-len(rows) // limit) or 1]


def _marked(
    positions: Rows, series: Floats, title: str, eventness: Floats, predicted: Mask, binary: bool
) -> go.Figure:
    marks = [("predicted", predicted, BLUE, "circle")]
    if binary:
        marks = [
            ("right", predicted & (eventness == 1), GREEN, "circle"),
            ("false alarm", predicted & (eventness == 0), RED, "x"),
            ("missed", ~predicted & (eventness == 1), ORANGE, "diamond-open"),
        ]
    figure = go.Figure([line(series, positions, color=MUTED, name=title)])
    for name, chosen, colour, symbol in marks:
        rows, marker = spread(chosen), {"color": colour, "symbol": symbol, "size": 7}
        label = f"{name} ({chosen.sum():,})"
        figure.add_scatter(x=positions[rows], y=series[rows], mode="markers", marker=marker, name=label)
    figure.update_layout(xaxis_title="tick", yaxis_title=title)
    return figure
