"""The report of `foreshape tsdm`."""

import numpy as np
import plotly.graph_objects as go

from foreshape.arrays import Floats
from foreshape.reports.events import add_predictions, score_table, spread
from foreshape.reports.page import BLUE, INK, MUTED, ORANGE, PURPLE, RED, Report, line, tint
from foreshape.trainers.events import Ball
from foreshape.trainers.tsdm import Study, summary
from foreshape.trainers.tsdm.statistics import formatted_p
from foreshape.trainers.tsdm.trading import Trading
from foreshape.trainers.tsdm.verdicts import Verdicts
from foreshape.trainers.tsdm.walk import Walk

_MOST_RECORDINGS, _MOST_CLUSTERS = 3, 12
_ANSWERS = {True: "yes", False: "no", None: "not tested"}
_STATISTICS = {
    "inside": "Rows inside the clusters",
    "mean_inside": "Their mean eventness",
    "sd_inside": "Its standard deviation",
    "outside": "Rows outside",
    "mean_outside": "Their mean eventness",
    "sd_outside": "Its standard deviation",
    "z_runs": "Runs test, z",
    "p_runs": "Runs test, p",
    "z_means": "z test, z",
    "p_means": "z test, p (two tails)",
}


def tsdm_report(study: Study) -> Report:
    """The verdicts, the phase space with its clusters, the predictions and the statistics."""
    report = Report(
        f"What precedes {study.dataset.event.text}",
        ", ".join(study.walks) if len(study.walks) <= _MOST_RECORDINGS else f"{len(study.walks)} recordings",
    )
    report.facts(
        {
            "Predicts on held-out data": _ANSWERS[study.verdicts.predicts],
            "Beyond autocorrelation": _ANSWERS[study.verdicts.beyond_autocorrelation],
            "Held-out predictions": study.held_out.score.predictions,
            "Held-out rows": study.held_out.score.rows,
        }
    )
    report.text(*summary.verdict_sentences(study), *summary.advice(study))
    report.section("What was sought")
    report.text(*summary.setting_sentences(study))
    if len(study.walks) > _MOST_RECORDINGS:
        report.text(f"The first {_MOST_RECORDINGS} recordings are drawn below, and the table has them all.")
    for name, walk in list(study.walks.items())[:_MOST_RECORDINGS]:
        where = f": {name}" if len(study.walks) > 1 else ""
        report.section(f"Phase space{where}")
        clusters = [summary.describe(ball, walk.dataset.embedding) for ball in walk.latest.balls]
        report.table(["Cluster", "Centre and reach"], enumerate(clusters, 1))
        _add_phase_space(report, walk, low=study.settings.low)
        report.section(f"Predictions{where}")
        predicted = walk.predicted
        if study.settings.walk is None:
            predicted = walk.dataset.alerts(walk.latest.balls)
        add_predictions(report, walk.dataset, predicted)
    _add_statistics(report, study)
    if study.trading:
        report.section("Simulated trading")
        report.text(*summary.trading_sentences(study))
        report.plot(_equity(study.trading), "Solid lines are after costs, and dotted ones before.")
    return report


def _add_phase_space(report: Report, walk: Walk, *, low: bool) -> None:
    balls = walk.latest.balls
    if len(walk.dataset.embedding.coordinates) <= 2:
        axes = list(range(len(walk.dataset.embedding.coordinates)))
        caption = "The rows that the model was trained on, and the outline of each cluster."
        report.plot(_phase_space(walk, balls, axes, low), caption, height=480)
        return
    report.text(
        "The space has more than two dimensions. Each plot shows the two coordinates in which a cluster's "
        "training rows differ most from the rest, so a row within the outline need not be in the cluster."
    )
    report.gallery(
        [
            (f"Cluster {number}", _phase_space(walk, [ball], _telling_axes(walk, ball), low))
            for number, ball in enumerate(balls[:_MOST_CLUSTERS], 1)
        ],
        height=340,
    )


def _telling_axes(walk: Walk, ball: Ball) -> list[int]:
    points, used = walk.dataset.points[walk.trained], np.flatnonzero(ball.used)
    offsets = np.abs((points[:, used] - ball.centre[used]) / points[:, used].std(axis=0).clip(1e-300))
    apart = np.median(offsets, axis=0) - np.median(offsets[ball.holds(points)], axis=0)
    return sorted(used[np.argsort(-apart)[:2]])


def _phase_space(walk: Walk, balls: list[Ball], axes: list[int], low: bool) -> go.Figure:
    dataset, rows = walk.dataset, walk.trained
    eventness, names = dataset.eventness[rows], dataset.embedding.names
    across = dataset.points[rows, axes[0]]
    up = dataset.points[rows, axes[1]] if len(axes) == 2 else eventness
    sought = -eventness if low else eventness
    notable = (sought >= np.quantile(sought, 0.9)) & (sought > sought.min())
    labels = (
        ("no event", "event") if dataset.binary else ("the rest", f"{'lowest' if low else 'highest'} tenth")
    )
    figure = go.Figure()
    for label, chosen, marker in (
        ("in a cluster", dataset.predict(balls, rows), {"color": tint(BLUE, 0.35), "size": 13}),
        (labels[0], ~notable, {"color": tint(MUTED, 0.45), "size": 4}),
        (labels[1], notable, {"color": ORANGE, "size": 7, "symbol": "triangle-up"}),
    ):
        shown = spread(chosen, 1500)
        hover = {"customdata": eventness[shown], "hovertemplate": "%{x}, %{y}: event %{customdata:.4g}"}
        figure.add_scatter(x=across[shown], y=up[shown], mode="markers", marker=marker, name=label, **hover)
    for ball in balls:
        x, y = _outline(ball, axes, across, up)
        style = {"line": {"color": BLUE, "width": 1.5}, "fill": "toself", "fillcolor": tint(BLUE, 0.08)}
        figure.add_scatter(x=x, y=y, mode="lines", hoverinfo="skip", showlegend=False, **style)
    figure.update_layout(
        xaxis_title=names[axes[0]], yaxis_title=names[axes[1]] if len(axes) == 2 else dataset.event.text
    )
    return figure


def _outline(ball: Ball, axes: list[int], across: Floats, up: Floats) -> tuple[Floats, Floats]:
    """An l_p ball's shadow on two axes is an l_p ball too. Along an axis that it ignores, it is a band."""
    angles = np.linspace(0, 2 * np.pi, 241)
    circle = np.array([np.cos(angles), np.sin(angles)])
    bounded = [axis for axis in axes if ball.used[axis]]
    unit = circle / np.linalg.norm(circle, ord=ball.p if len(bounded) == 2 else np.inf, axis=0)
    x, y = (
        ball.centre[axis] + ball.reach[axis] * side
        if axis in bounded
        else np.interp(side, [-1, 1], [values.min(), values.max()])
        for axis, side, values in zip([*axes, -1], unit, (across, up), strict=False)
    )
    return x, y


def _add_statistics(report: Report, study: Study) -> None:
    tallies = study.tallies
    report.section("Statistics")
    if study.held_out.score.events is not None:
        report.table(*score_table({name: tally.score for name, tally in tallies.items()}))
    report.table(
        ["", *tallies],
        [
            [label, *(_cell(name, getattr(tally.statistics, name)) for tally in tallies.values())]
            for name, label in _STATISTICS.items()
        ],
    )
    report.text("The training rows' p-values ignore the search, so they are small even on pure noise.")
    if len(study.walks) > 1:
        header, *rows = summary.file_table(study)
        report.table(header, rows)
    if study.verdicts.rivals:
        caption = "The whole search, repeated on events that keep only the series' own autocorrelation."
        report.plot(_rivals(study.verdicts), caption, height=260)


def _cell(name: str, figure: float | None) -> object:
    return formatted_p(figure) if name.startswith("p_") else figure


def _rivals(verdicts: Verdicts) -> go.Figure:
    counts, edges = np.histogram(verdicts.rivals, 20)
    figure = go.Figure(go.Bar(x=(edges[1:] + edges[:-1]) / 2, y=counts, marker_color=MUTED, name="permuted"))
    marker = {"color": RED, "size": 14, "symbol": "triangle-down"}
    label = {"mode": "markers+text", "text": ["the real events"], "textposition": "top center"}
    figure.add_scatter(x=[verdicts.edge], y=[counts.max() / 10], marker=marker, name="real", **label)
    figure.update_layout(xaxis_title="held-out edge, in standard errors", yaxis_title="searches")
    return figure


def _equity(trading: Trading) -> go.Figure:
    moments = (
        trading.moments.astype("datetime64[ns]").astype("datetime64[ms]")
        if trading.timed
        else trading.moments
    )
    figure = go.Figure()
    for strategy, colour in zip(trading.strategies, (BLUE, PURPLE, INK), strict=True):
        dotted = {"color": colour, "width": 1, "dash": "dot"}
        figure.add_trace(line(strategy.net, moments, color=colour, name=strategy.name))
        figure.add_trace(line(strategy.gross, moments, line=dotted, name=strategy.name, showlegend=False))
    figure.update_layout(xaxis_title="time" if trading.timed else "row", yaxis_title="value of 1 invested")
    return figure
