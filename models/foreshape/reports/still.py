"""A figure of lines and markers as a small SVG.

A notebook shows that offline, without scripts or extensions. plotly's own export needs a browser.
"""

import base64
from html import escape, unescape
from typing import Any, NamedTuple

import numpy as np
import plotly.graph_objects as go

from foreshape.arrays import Floats
from foreshape.formatting import formatted
from foreshape.reports.page import thin

_WIDTH, _LEFT, _RIGHT, _TOP, _BOTTOM = 860, 60, 10, 30, 22
_POINTS = 5000  # in all traces together, but for a few in each
_MAX_TEXT = 40


class _Axis(NamedTuple):
    """Values from `low` to `high` lie on the pixels from `first` to `last`."""

    low: float
    high: float
    first: float
    last: float

    def pixels(self, values: Floats) -> Floats:
        return self.first + (values - self.low) / (self.high - self.low or 1) * (self.last - self.first)


def still(figure: go.Figure) -> str:
    """The figure's traces, titles and legend, with each axis's least and greatest value."""
    layout, height = figure.layout, int(0.8 * (figure.layout.height or 400))
    traces = [own for own in figure.data if own.mode != "text" and own.x is not None and len(own.x)]
    page = {"x": _Axis(0, 1, _LEFT, _WIDTH - _RIGHT), "y": _Axis(0, 1, height - _BOTTOM, _TOP)}
    drawn = [(own, own.xaxis or "x", own.yaxis or "y", _numbers(own.x), _numbers(own.y)) for own in traces]

    def axis(name: str) -> _Axis:
        own = layout[f"{name[0]}axis{name[1:]}"]
        values = np.concatenate(
            [x if name == across else y for _, across, up, x, y in drawn if name in (across, up)]
        )
        known = values[np.isfinite(values)]
        ends = own.range or ((known.min(), known.max()) if len(known) else (0, 1))
        return _Axis(*ends, *page[name[0]].pixels(np.array(own.domain or (0, 1))))

    axes = {name: axis(name) for name in {name for own in drawn for name in own[1:3]}}
    parts = [
        _trace(own, axes[a].pixels(x), axes[b].pixels(y), _POINTS // len(drawn)) for own, a, b, x, y in drawn
    ]
    for name, own in sorted(axes.items()):
        if name[0] == "y" and (described := layout[f"yaxis{name[1:]}"]).visible is not False:
            trace, across = next(one[:2] for one in drawn if one[2] == name)
            left, bottom = axes[across].first, own.first
            parts += [
                _text(left - 4, at + 4, formatted(end, ".3g"), "end")
                for end, at in zip(own[:2], own[2:], strict=True)
            ]
            parts.append(_text(left + 4, own.last + 10, described.title.text or ""))
            if layout[f"xaxis{across[1:]}"].anchor in (None, name) and not _is_time(trace.x):
                parts.append(_text(left, bottom + 14, f"{axes[across].low:,.0f}"))
                parts.append(_text(axes[across].last, bottom + 14, f"{axes[across].high:,.0f}", "end"))
    for note in layout.annotations:
        parts.append(
            _text(page["x"].pixels(note.x), page["y"].pixels(note.y) - 6, note.text, "middle", "#18202e")
        )
    named = [own for own in figure.data if own.mode == "markers" and own.name and own.showlegend is not False]
    parts += [
        _text(_LEFT + 170 * at, 14, f"● {own.name}", colour=own.marker.color) for at, own in enumerate(named)
    ]
    svg = (
        f'<svg xmlns="http://www.w3.org/2000/svg" width="{_WIDTH}" height="{height}" font-size="11" '
        f'font-family="sans-serif" style="background:#fff">{"".join(parts)}</svg>'
    )
    return f"data:image/svg+xml;base64,{base64.b64encode(svg.encode()).decode()}"


def _is_time(values: Any) -> bool:
    return np.asarray(values).dtype.kind in "MU" or any(hasattr(own, "year") for own in values[:2])


def _numbers(values: Any) -> Floats:
    if not _is_time(values):
        return np.asarray(values, float)
    moments = np.asarray(values, "M8[ms]")
    return np.where(np.isnat(moments), np.nan, moments.astype(float))


def _trace(trace: go.Scatter, x: Floats, y: Floats, most: int) -> str:
    """A marker is a line of no length with round ends. A missing value breaks a line."""
    gaps = np.isnan(x + y)
    kept = thin(np.where(gaps, np.nan, y), max(most, 100)) if trace.mode == "lines" else np.arange(len(x))
    kept = kept[~gaps[kept]]
    points = [f"{across:.0f} {up:.0f}" for across, up in zip(x[kept], y[kept], strict=True)]
    if trace.mode == "markers":
        path, colour, width = "".join(f"M{own}h0" for own in dict.fromkeys(points)), trace.marker.color, 6
    else:
        broken = np.diff(gaps.cumsum()[kept], prepend=-1) > 0
        path = "".join(("M" if fresh else " ") + own for fresh, own in zip(broken, points, strict=True))
        colour, width = trace.line.color, trace.line.width or 0
    fill = trace.fillcolor if trace.fill else "none"
    stroke = f'stroke="{colour or "none"}" stroke-width="{width}" stroke-linecap="round"'
    return f'<path d="{path}" fill="{fill}" {stroke}/>'


def _text(x: Any, y: Any, text: str, anchor: str = "start", colour: str = "#5a6577") -> str:
    """The figure's text is escaped for plotly, and may hold what XML forbids."""
    plain = "".join(own for own in unescape(text)[:_MAX_TEXT] if own.isprintable())
    return f'<text x="{x:.0f}" y="{y:.0f}" text-anchor="{anchor}" fill="{colour}">{escape(plain)}</text>'
