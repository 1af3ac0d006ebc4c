"""The report of event clustering: the clusters, the convergence and the held-out predictions."""

from itertools import combinations

import numpy as np
import plotly.graph_objects as go

from foreshape.arrays import Floats
from foreshape.formatting import formatted
from foreshape.reports.events import add_predictions, score_table, spread
from foreshape.reports.page import BLUE, GREEN, INK, MUTED, ORANGE, Report, colour, line, tint
from foreshape.trainers.ade import Result
from foreshape.trainers.ade.clusters import membership
from foreshape.trainers.ade.summary import describe_clusters
from foreshape.trainers.events import Ball

_MARKERS = 1200
_PLOTTED_INPUTS = 3
_NAMED_CLUSTERS = 6


def ade_report(result: Result) -> Report:
    """The page for a model that was just trained."""
    training = result.model.training
    assert training is not None
    dataset, balls = result.dataset, result.clustering.balls
    predicted = dataset.alerts(balls)
    scores = {"Training": dataset.score(predicted, dataset.training)}
    if len(dataset.held_out):
        scores["Held out"] = dataset.score(predicted, dataset.held_out)
    part, last = list(scores.items())[-1]

    report = Report(f"What precedes {dataset.event.text}", "Event clustering")
    shares = {"Base rate": last.base_rate, "Precision": last.precision, "Recall": last.recall}
    report.facts(
        {"Clusters": len(balls), f"{part}: accuracy": formatted(last.accuracy)}
        | {'"As it is now"': formatted(last.metrics().get("persistence_accuracy"))}
        | {name: formatted(share) for name, share in shares.items()}
        | {"F1": formatted(last.f1, ".3f")}
    )
    told = describe_clusters(result.views, dataset.event.text)  # the table below has them in full
    report.text(*(sentence for sentence in training.summary if sentence not in told))

    report.section("Predictions")
    report.table(*score_table(scores))
    add_predictions(report, dataset, predicted)
    if len(dataset.held_out):
        report.plot(_memberships(result), "Membership on the held-out rows.")

    report.section("Clusters")
    report.text(
        "The training rows on the inputs that matter most; a ring marks those that a cluster holds. Each "
        "outline is a cut through a cluster, with its other inputs at the mean of its rows."
    )
    leading = [dataset.embedding.names.index(name) for name in result.figures["inputs"]][:_PLOTTED_INPUTS]
    planes = [_plane(result, across, up) for across, up in combinations(leading, 2)]
    for plane in planes or [_plane(result, leading[0], None)]:
        report.plot(plane, height=420)
    report.table(
        ["Cluster", "As a rule", "Its rows", "Events", "Agreement with the cluster"],
        (
            [k, rule.text, rule.rows, rule.events, formatted(rule.agreement, ".0%")]
            for k, each in enumerate(result.views, 1)
            if (rule := each.rule)
        ),
    )
    report.table(
        ["Cluster", "Rows", "Events", "Rim", "The rows that it holds"],
        (
            [k, each.rows, each.events, formatted(each.ball.rim, ".2%"), "; ".join(map(str, each.spans))]
            for k, each in enumerate(result.views, 1)
        ),
    )

    report.section("Convergence")
    history = result.clustering.history
    goals = _by_generation("goal", best=[s.best for s in history])
    report.plot(
        goals, "The best goal on the training rows, before pruning and refinement. Each dip is a new cluster."
    )
    controls = _by_generation("mean", F=[s.factor for s in history], Cr=[s.crossover for s in history])
    report.plot(controls, "The control parameters that the roulette draws.", height=260)
    return report


def _by_generation(title: str, **series: list[float]) -> go.Figure:
    styles = zip(series.items(), ({"color": BLUE}, {"color": ORANGE, "dash": "dash"}), strict=False)
    traces = [line(values, name=name, line=style) for (name, values), style in styles]
    return go.Figure(traces, {"xaxis_title": "generation", "yaxis_title": title})


def _memberships(result: Result) -> go.Figure:
    dataset, rows = result.dataset, result.dataset.held_out
    each = [
        membership(ball.distance(dataset.points[rows]), ball.rim or 1) for ball in result.clustering.balls
    ]
    best, ticks = np.nan_to_num(each).max(axis=0), dataset.positions[rows]  # eq. 3
    events = spread(dataset.eventness[rows] == 1)
    figure = go.Figure([line(best, ticks, color=BLUE, name="membership")])
    marker = {"color": GREEN, "size": 6}
    figure.add_scatter(x=ticks[events], y=best[events], mode="markers", marker=marker, name="event")
    border = {"color": MUTED, "dash": "dash", "width": 1}
    figure.add_scatter(x=ticks[[0, -1]], y=[0.5, 0.5], mode="lines", line=border, name="alert from here")
    figure.update_layout(xaxis_title="tick", yaxis_title="membership")
    return figure


def _plane(result: Result, across: int, up: int | None) -> go.Figure:
    """Two inputs against each other, or the only one against time."""
    dataset, balls, rows = result.dataset, result.clustering.balls, result.dataset.training
    points = dataset.points[rows]
    x = points[:, across]
    y = dataset.positions[rows].astype(float) if up is None else points[:, up]
    view = np.array([_padded(x, 0.05), _padded(y, 0.05)])
    beyond = np.array([_padded(x, 0.5), _padded(y, 0.5)])  # so that an open side shows no border
    figure = go.Figure()
    for number, ball in enumerate(balls, 1):
        held = points[ball.holds(points)]
        outline = _cut(ball, held.mean(axis=0) if len(held) else ball.centre, across, up, beyond)
        named = number <= _NAMED_CLUSTERS
        style = {"color": colour(number - 1), "dash": ("solid", "dash", "dot")[(number - 1) % 3], "width": 2}
        name = f"cluster {number}" if named else "smaller clusters"
        figure.add_scatter(
            x=outline[0],
            y=outline[1],
            mode="lines",
            line=style if named else {"color": MUTED, "width": 1},
            name=name,
            legendgroup=name,
            showlegend=number <= _NAMED_CLUSTERS + 1,
        )
    happened = dataset.eventness[rows] == 1
    marks = (
        ("no event", ~happened, {"color": MUTED, "symbol": "x-thin-open", "size": 5}),
        ("event", happened, {"color": GREEN, "size": 5}),
        (
            "predicted",
            dataset.predict(balls)[rows],
            {"color": tint(INK, 0.5), "symbol": "circle-open", "size": 9},
        ),
    )
    drawn = np.zeros(len(rows), bool)
    drawn[np.r_[spread(happened, _MARKERS), spread(~happened, _MARKERS)]] = True
    for name, chosen, marker in marks:
        figure.add_scatter(x=x[chosen & drawn], y=y[chosen & drawn], mode="markers", marker=marker, name=name)
    names = dataset.embedding.names
    figure.update_xaxes(title=names[across], range=view[0].tolist())
    figure.update_yaxes(title="tick" if up is None else names[up], range=view[1].tolist())
    return figure


def _padded(values: Floats, share: float) -> Floats:
    return np.asarray([values.min(), values.max()] + np.array([-share, share]) * np.ptp(values))


def _cut(ball: Ball, through: Floats, across: int, up: int | None, view: Floats) -> Floats:
    """The ball's outline on two inputs, through a point inside it. A dropped input spans the view."""
    others = np.delete((through - ball.centre) / ball.reach, [across] if up is None else [across, up])
    centre = np.array([ball.centre[across], 0 if up is None else ball.centre[up]])
    reach = np.array([ball.reach[across], np.inf if up is None else ball.reach[up]])
    reach *= np.sqrt(max(1 - float(others @ others), 1e-12))
    ends = (centre[0] + np.array([-1, 1]) * reach[0]).clip(*view[0])
    x = ends.mean() - np.cos(np.linspace(0, np.pi, 100)) * np.ptp(ends) / 2
    half = np.sqrt((1 - ((x - centre[0]) / reach[0]) ** 2).clip(1e-12)) * reach[1]
    return np.array([np.r_[x, x[::-1], x[0]], (centre[1] + np.r_[half, -half[::-1], half[0]]).clip(*view[1])])
