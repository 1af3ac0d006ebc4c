"""The report of a segmentation."""

from collections import Counter
from collections.abc import Iterable
from itertools import islice
from typing import Any

import numpy as np
import plotly.graph_objects as go

from foreshape.model import Model
from foreshape.reports.page import BLUE, INK, MUTED, ORANGE, Report, line, tint
from foreshape.trainers.segmentation import Segment, Segmentation, Template
from foreshape.trainers.segmentation.segments import HINDSIGHT, next_moves_table, segment_table

_MOST_DRAWN = 600
_MOST_NUMBERED = 60
_MOST_TILES = 24


def segmentation_report(found: Segmentation, source: str, model: Model | None = None) -> Report:
    """The series with its segments, templates and key points, the learning curve, and what came next."""
    report = Report(f"Chart patterns in {source}", found.summary)
    fitting = [segment for segment in found.segments if segment.fits]
    facts = {"Search": found.search, "Fitness": found.fitness, "Segments": len(found.segments)}
    report.facts(facts | {"Good fits": len(fitting), "Desired length": found.settings.length})

    report.section("The series")
    caption = "Shaded segments fit a template. Hover over a key point for its name, and drag to zoom."
    if len(found.segments) > _MOST_DRAWN:
        caption += f" Only the {_MOST_DRAWN} nearest segments are drawn."
    ranked = sorted(enumerate(found.segments, 1), key=lambda pair: (not pair[1].fits, pair[1].distance))
    nearest = dict(ranked[:_MOST_DRAWN])
    report.plot(_overview(found, nearest), caption, height=440)

    report.section("The nearest fits")
    report.gallery(
        (f"{number}. {_label(segment)}", _close_up(found, segment))
        for number, segment in islice(nearest.items(), _MOST_TILES)
    )

    report.section("All segments")
    table = segment_table(found.segments)
    _table(report, [[str(number or "number"), *row] for number, row in enumerate(table)])

    report.section("The learning curve")
    report.plot(
        _learning_curve(found), "The fitness is the mean cost of the segments; lower is better.", height=260
    )

    if found.next_moves:
        report.section("How the next segment opened")
        report.text(HINDSIGHT)
        _table(report, next_moves_table(found.next_moves))

    if model and model.training:
        report.section("The live model")
        report.text(*model.training.summary[1:])

    report.section("The templates")
    counts = Counter(segment.template for segment in fitting)
    drawings = list(found.templates.items())[:_MOST_TILES]
    report.gallery(
        ((f"{name}: {counts[name]} found", _drawing(drawn)) for name, drawn in drawings), height=130
    )
    return report


def _table(report: Report, rows: list[list[str]]) -> None:
    report.table([name.capitalize() for name in rows[0]], rows[1:])


def _label(segment: Segment) -> str:
    return f"{segment.template}{'' if segment.fits else ', poor fit'} ({segment.distance:.3f})"


def _axis(found: Segmentation) -> Any:
    times = found.recording.times
    return (
        np.arange(len(found.recording))
        if times is None
        else times.astype("datetime64[ns]").astype("datetime64[ms]")
    )


def _broken(pieces: Iterable[Iterable[Any]]) -> list[Any]:
    """Many lines as one, with a break after each."""
    return [item for piece in pieces for item in (*np.asarray(piece).tolist(), None)]


def _extent(found: Segmentation, segment: Segment) -> tuple[float, float]:
    values = found.recording.values[segment.start : segment.end + 1]
    return float(np.nanmin(values)), float(np.nanmax(values))


def _overlays(found: Segmentation, segments: list[Segment]) -> list[go.Scatter]:
    """Each segment's template, stretched over it, and its key points."""
    axis, places, heights = _axis(found), [], []
    for segment in segments:
        template, (low, high) = found.templates[segment.template], _extent(found, segment)
        rows = np.interp(template.times, (0, 1), (segment.points[0].row, segment.points[-1].row))
        places.append(axis[rows.round().astype(int)])
        heights.append(np.interp(template.heights, (0, 1), (low, high)))
    points = [(point, segment) for segment in segments for point in segment.points]
    dashed = {"color": ORANGE, "width": 1.5, "dash": "dash"}
    return [
        go.Scatter(
            x=_broken(places),
            y=_broken(heights),
            name="template",
            mode="lines",
            line=dashed,
            hoverinfo="skip",
        ),
        go.Scatter(
            x=axis[[point.row for point, _ in points]],
            y=[point.value for point, _ in points],
            text=[f"{_label(segment)}\nrow {point.row}" for point, segment in points],
            hovertemplate="%{text}<br>%{x}: %{y}<extra></extra>",
            name="key points",
            mode="markers",
            marker={"color": BLUE, "size": 6},
        ),
    ]


def _boxes(found: Segmentation, segments: list[Segment], **style: Any) -> go.Scatter:
    axis = _axis(found)
    x = _broken(axis[[each.start, each.start, each.end, each.end, each.start]] for each in segments)
    y = _broken(np.array(_extent(found, each))[[0, 1, 1, 0, 0]] for each in segments)
    return go.Scatter(x=x, y=y, mode="lines", hoverinfo="skip", **style)


def _overview(found: Segmentation, segments: dict[int, Segment]) -> go.Figure:
    numbered = {number: segment for number, segment in segments.items() if segment.fits}
    good, poor = list(numbered.values()), [segment for segment in segments.values() if not segment.fits]
    channel, axis = found.recording.channels[0], _axis(found)
    numbers = go.Scatter(
        x=axis[[(segment.start + segment.end) // 2 for segment in good]],
        y=[_extent(found, segment)[1] for segment in good],
        text=list(map(str, numbered)),
        mode="text",
        textposition="top center",
        hoverinfo="skip",
        showlegend=False,
        visible=len(segments) <= _MOST_NUMBERED,
    )
    traces = [
        _boxes(found, good, name="good fit", fill="toself", fillcolor=tint(BLUE, 0.12), line={"width": 0}),
        _boxes(found, poor, name="poor fit", line={"color": MUTED, "width": 1, "dash": "dot"}),
        line(found.recording.values[:, 0], axis, name=channel, connectgaps=True),
        *_overlays(found, good),
        numbers,
    ]
    across = "row" if found.recording.times is None else "time (UTC)"
    return go.Figure(traces, {"xaxis": {"title": across}, "yaxis": {"title": channel}})


def _close_up(found: Segmentation, segment: Segment) -> go.Figure:
    rows = slice(segment.start, segment.end + 1)
    series = line(found.recording.values[rows, 0], _axis(found)[rows], name="series", connectgaps=True)
    return go.Figure([series, *_overlays(found, [segment])], {"showlegend": False})


def _learning_curve(found: Segmentation) -> go.Figure:
    exact = found.search == "exact"
    steps = np.arange(1, len(found.curve) + 1)
    curve = line(
        found.curve, steps, color=BLUE, name="fitness", mode="lines+markers" if len(steps) < 30 else "lines"
    )
    across = {"title": "round of the exact search", "dtick": 1} if exact else {"title": "generation"}
    return go.Figure([curve], {"xaxis": across, "yaxis": {"title": "best fitness"}})


def _drawing(template: Template) -> go.Figure:
    outline = line(template.heights, template.times, color=INK, mode="lines+markers", hoverinfo="skip")
    return go.Figure([outline], {"xaxis": {"visible": False}, "yaxis": {"visible": False}})
