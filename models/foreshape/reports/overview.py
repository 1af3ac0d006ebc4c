"""A recording's channels, under a row of marks for each kind of stretch in it."""

from collections.abc import Iterable, Sequence
from typing import NamedTuple

import numpy as np
import plotly.graph_objects as go

from foreshape.alerts import Alert
from foreshape.evaluation import Backtest
from foreshape.recording import Recording
from foreshape.reports.page import BLUE, GREEN, INK, MAX_MARKERS, MUTED, ORANGE, RED, colour, line

MAX_CHANNELS = 4
_MAX_BORDERS = 100
LOOKS = {
    "hit": (GREEN, "circle"),
    "match": (BLUE, "circle"),
    "miss": (ORANGE, "diamond"),
    "false alarm": (RED, "x"),
    "cancelled warning": (MUTED, "triangle-down-open"),
}


class Stretch(NamedTuple):
    start: int
    end: int
    pattern: str
    degree: float | None
    why: str = ""


def alert_stretches(alerts: Iterable[Alert]) -> dict[str, list[Stretch]]:
    kinds: dict[str, list[Stretch]] = {"match": [], "cancelled warning": []}
    for alert in alerts:
        if alert.status != "forming":
            kind = "match" if alert.status == "matched" else "cancelled warning"
            kinds[kind].append(Stretch(alert.start, alert.end, alert.pattern, alert.degree))
    return kinds


def judged_stretches(result: Backtest) -> dict[str, list[Stretch]]:
    raised = alert_stretches(result.alerts)
    if result.labels is None:
        return raised
    kinds: dict[str, list[Stretch]] = {
        "hit": [],
        "miss": [],
        "false alarm": [],
        "cancelled warning": raised["cancelled warning"],
    }
    for own in result.patterns:
        if own.match:
            kinds["hit"] += [Stretch(*hit.span, own.name, hit.alert.degree) for hit in own.match.timely]
            kinds["miss"] += [Stretch(m.start, m.end, own.name, m.degree, m.why) for m in own.misses]
            kinds["false alarm"] += [
                Stretch(a.start, a.end, own.name, a.degree) for a in own.match.false_alarms
            ]
    return {kind: sorted(own, key=lambda stretch: stretch.start) for kind, own in kinds.items()}


def spread(stretches: Sequence[Stretch], most: int) -> list[Stretch]:
    count = min(most, len(stretches))
    return [stretches[place * len(stretches) // count] for place in range(count)]


def overview(recording: Recording, kinds: dict[str, list[Stretch]]) -> go.Figure:
    """A kind that is not in `LOOKS` is a pattern, and has a pattern's colour."""
    figure = go.Figure()
    channels = recording.channels[:MAX_CHANNELS]
    height = (1 - min(0.15 * len(kinds), 0.6) / (1 + len(channels))) / len(channels)
    for place, name in enumerate(channels):
        figure.add_trace(
            line(
                recording.values[:, place],
                line={"color": MUTED, "width": 0.8},
                name=name,
                yaxis=f"y{place + 2}",
                showlegend=False,
            )
        )
        top = height * (len(channels) - place)
        figure.update_layout(
            {f"yaxis{place + 2}": {"domain": [max(0, top - height), top - 0.04], "title": name}}
        )
    for row, (kind, stretches) in enumerate(kinds.items()):
        drawn = spread(stretches, MAX_MARKERS)
        shade, symbol = LOOKS.get(kind, (colour(row), "circle"))
        figure.add_scatter(
            x=[(one.start + one.end) / 2 for one in drawn] or [np.nan],
            y=[-row] * len(drawn) or [-row],
            text=[f"{one.pattern} {one.start}..{one.end}" for one in drawn],
            hovertemplate="%{text}<extra></extra>",
            mode="markers",
            marker={"color": shade, "symbol": symbol, "size": 8},
            name=f"{kind} ({len(stretches):,})",
        )
    for file in recording.files[1:_MAX_BORDERS]:
        figure.add_vline(file.start - 0.5, line={"color": INK, "width": 1, "dash": "dot"})
    marks = {
        "domain": [height * len(channels), 1],
        "visible": False,
        "range": [0.1 - len(kinds), 0.8],
        "fixedrange": True,
    }
    across = {"title": "tick", "anchor": f"y{len(channels) + 1}"}
    return figure.update_layout(yaxis=marks, xaxis=across, height=260 + 110 * len(channels))
