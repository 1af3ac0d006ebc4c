"""The report of `discover`: where each pattern occurs, and its occurrences laid over each other."""

import numpy as np
import plotly.graph_objects as go

from foreshape.arrays import Floats
from foreshape.formatting import counted
from foreshape.recording import Recording
from foreshape.reports.corridors import add_corridors
from foreshape.reports.overview import MAX_CHANNELS, Stretch, overview
from foreshape.reports.page import Report, Tile, colour, line, thin, tint
from foreshape.times import to_iso
from foreshape.trainers.discovery import Motif, Result

_MAX_OVERLAID = 30
_POINTS = 200  # of each


def discovery_report(result: Result, source: str) -> Report:
    recording = result.recording
    found = f"{counted(len(result.patterns), 'pattern')} in {counted(len(recording), 'tick')}"
    report = Report(f"What recurs in {source}", found)
    report.text(*result.summary())
    report.section("The recording")
    kinds = {
        own.name: [Stretch(*span, own.name, None) for span in own.occurrences] for own in result.patterns
    }
    report.plot(overview(recording, kinds), "Each mark is above the middle of an occurrence. Drag to zoom.")
    for motif, tiles in zip(result.patterns, overlay_tiles(result), strict=True):
        report.section(f"{motif.name}: {len(motif.occurrences):,} occurrences")
        report.text(
            f"Up to {_MAX_OVERLAID} of them, each stretched to the usual length and set about its own mean. "
            "The bold line is their median."
        )
        report.gallery(tiles, height=260)
    if result.model:
        add_corridors(report, result.model, {})
        report.section("All occurrences")
        times = recording.times
        report.table(
            ["Pattern", "Rows", "Ticks", *["Time"] * (times is not None)],
            (
                [
                    name,
                    recording.rows(start, end, " to "),
                    end - start + 1,
                    *([] if times is None else [to_iso(times[start])]),
                ]
                for start, end, name in result.labels
            ),
        )
    return report


def overlay_tiles(result: Result) -> list[list[Tile]]:
    """For each pattern, a plot of each channel."""
    recording = result.recording
    return [
        [
            (f"{motif.name}, {channel}", _overlay(recording, motif, place, colour(number)))
            for place, channel in enumerate(recording.channels[: 3 * MAX_CHANNELS])
        ]
        for number, motif in enumerate(result.patterns)
    ]


def _overlay(recording: Recording, motif: Motif, channel: int, shade: str) -> go.Figure:
    spans = np.array(motif.occurrences)
    usual = round(np.median(np.diff(spans)))
    grid = np.linspace(0, usual, min(usual + 1, _POINTS))
    x: list[Floats] = []
    y: list[Floats] = []
    even = []
    for start, end in spans[:: -(-len(spans) // _MAX_OVERLAID)]:
        values = recording.values[start : end + 1, channel]
        if len(rows := np.flatnonzero(~np.isnan(values))):
            places, values = rows * usual / (end - start), values[rows] - values[rows].mean()
            kept = thin(values, _POINTS)
            x.append(np.append(places[kept], np.nan))
            y.append(np.append(values[kept], np.nan))
            even.append(np.interp(grid, places, values))
    figure = go.Figure(layout={"showlegend": False, "xaxis_title": "tick"})
    if even:
        style = {"color": tint(shade, 0.3), "width": 0.8}
        figure.add_scatter(
            x=np.concatenate(x), y=np.concatenate(y), mode="lines", line=style, hoverinfo="skip"
        )
        figure.add_trace(
            line(np.median(even, axis=0), grid, line={"color": shade, "width": 2.2}, name="median")
        )
    return figure
