"""One HTML file from headings, paragraphs, tables and plotly figures.

Every string is shown as text, in the page and in its plots, where a newline breaks the line. The
exceptions are a trace's `hovertemplate` and `texttemplate`: give them names as `%{text}` or
`%{fullData.name}`. The colours below follow the reader's light or dark; plotly's own do not.
"""

import base64
import hashlib
import math
import re
from collections.abc import Callable, Iterable, Mapping, Sequence
from html import escape, unescape
from importlib.resources import files
from numbers import Integral, Real
from os import PathLike
from typing import Any

import numpy as np
import plotly.graph_objects as go
from numpy.typing import ArrayLike, NDArray
from plotly.io.json import to_json_plotly
from plotly.offline import get_plotlyjs

from foreshape.saving import replace_file

INK, MUTED = "var(--ink)", "var(--muted)"
SERIES = tuple(
    f"var(--{name})" for name in ("blue", "orange", "green", "purple", "red", "teal", "pink", "olive")
)
BLUE, ORANGE, GREEN, PURPLE, RED = SERIES[:5]
MAX_ROWS = 1000
MAX_MARKERS = 4000  # of one kind in a plot
_UNSCROLLED_ROWS = 24
_FIGURE = re.compile(r"[-+]?\d[\d,.]*(e[-+]?\d+)?%?( \w+| \([\d.]+%\))?|-?")  # also `12 ticks`, `3 (5%)`

Tile = tuple[str, go.Figure]
"""A small figure and its title."""


def colour(index: int) -> str:
    """The colour of the pattern, cluster or channel with this index."""
    return SERIES[index % len(SERIES)]


def tint(base: str, opacity: float = 0.18) -> str:
    """One of this module's colours, see-through."""
    return f"{base[:-1]}/{opacity:g})"


def thin(values: ArrayLike, limit: int = 8000) -> NDArray[np.intp]:
    """About `limit` rising positions that draw like all of them: each bucket's peak and dip."""
    series = np.asarray(values, float)
    if len(series) <= limit:
        return np.arange(len(series))
    width = math.ceil(len(series) / max(1, limit // 2))
    buckets = np.pad(series, (0, -len(series) % width), mode="edge").reshape(-1, width)
    missing = np.isnan(buckets)
    starts = np.arange(len(buckets)) * width
    dips = starts + np.where(missing, np.inf, buckets).argmin(axis=1)
    peaks = starts + np.where(missing, -np.inf, buckets).argmax(axis=1)
    return np.unique(np.concatenate([[0, len(series) - 1], dips, peaks]))


def line(values: ArrayLike, x: ArrayLike | None = None, *, color: str = INK, **trace: Any) -> go.Scatter:
    """A series of any length as a thinned line, over `x` or else its positions."""
    kept = thin(values)
    at = kept if x is None else np.asarray(x)[kept]
    style = {"mode": "lines", "line": {"color": color, "width": 1.2}} | trace
    return go.Scatter(x=at, y=np.asarray(values, float)[kept], **style)


def band(x: ArrayLike, low: ArrayLike, high: ArrayLike, *, color: str = BLUE, **trace: Any) -> go.Scatter:
    """The area between two lines, such as a corridor."""
    style = {"mode": "lines", "line": {"width": 0}, "fillcolor": tint(color), "hoverinfo": "skip"} | trace
    outline = np.concatenate([np.asarray(high), np.asarray(low)[::-1]])
    return go.Scatter(
        x=np.concatenate([np.asarray(x), np.asarray(x)[::-1]]), y=outline, fill="toself", **style
    )


class Report:
    """A page that is written from top to bottom. Each `section` opens a card for what follows."""

    def __init__(self, title: str, subtitle: str = "") -> None:
        self._title = title
        self._subtitle = subtitle
        self._cards: list[list[str]] = [[]]
        self.plots: list[go.Figure] = []  # those as wide as the page

    def section(self, heading: str) -> None:
        self._cards.append([f"<h2>{escape(heading)}</h2>"])

    def text(self, *paragraphs: str) -> None:
        self._cards[-1].extend(f"<p>{escape(paragraph)}</p>" for paragraph in paragraphs)

    def reword(self, change: Callable[[str], str]) -> None:
        """Change the text of every paragraph."""
        for card in self._cards:
            card[:] = (
                f"<p>{escape(change(unescape(part[3:-4])))}</p>" if part.startswith("<p>") else part
                for part in card
            )

    def code(self, text: str) -> None:
        self._cards[-1].append(f"<pre>{escape(text)}</pre>")

    def facts(self, figures: Mapping[str, object]) -> None:
        """A row of headline figures."""
        tiles = (
            f"<div><dt>{escape(name)}</dt><dd>{_shown(value)}</dd></div>" for name, value in figures.items()
        )
        self._cards[-1].append(f'<dl class="facts">{"".join(tiles)}</dl>')

    def table(self, header: Sequence[str], rows: Iterable[Sequence[object]]) -> None:
        """Numbers are rounded and set right, None is a dash, and rows past `MAX_ROWS` are only counted."""
        every = list(rows)
        shown = every[:MAX_ROWS]
        kinds = [
            ' class="number"' if shown and all(_is_figure(row[column]) for row in shown) else ""
            for column in range(len(header))
        ]
        head = "".join(f"<th{kind}>{escape(name)}</th>" for kind, name in zip(kinds, header, strict=True))
        cells = (
            "".join(f"<td{kind}>{_shown(cell)}</td>" for kind, cell in zip(kinds, row, strict=True))
            for row in shown
        )
        body = "".join(f"<tr>{row}</tr>" for row in cells)
        scroll = "scroll long" if len(shown) > _UNSCROLLED_ROWS else "scroll"
        self._cards[-1].append(
            f'<div class="{scroll}" tabindex="0"><table><thead><tr>{head}</tr></thead>'
            f"<tbody>{body}</tbody></table></div>"
        )
        if len(every) > MAX_ROWS:
            self.text(f"These are the first {MAX_ROWS:,} of {len(every):,} rows.")

    def plot(self, figure: go.Figure, caption: str = "", *, height: int = 340) -> None:
        """A figure as wide as the page. WebGL traces cannot run under the page's security policy."""
        self.plots.append(figure)
        self._cards[-1].append(_figure(figure, "", caption, height))

    def gallery(self, figures: Iterable[Tile], *, height: int = 230) -> None:
        """Small titled figures, side by side where there is room."""
        tiles = "".join(_figure(figure, title, "", height) for title, figure in figures)
        self._cards[-1].append(f'<div class="gallery{" dense" * (height <= 150)}">{tiles}</div>')

    def html(self) -> str:
        look = files(__package__) / "look"
        theme, plot, report = (
            (look / name).read_text("utf-8") for name in ("theme.css", "plot.js", "report.js")
        )
        own = plot + report.replace('import { draw } from "./plot.js";', "")
        library = get_plotlyjs()
        policy = (
            f"default-src 'none'; script-src {_digest(library)} {_digest(own)}; style-src 'unsafe-inline'; "
            "img-src data: blob:; base-uri 'none'; form-action 'none'"
        )
        cards = "".join(f'<section class="card">{"".join(card)}</section>\n' for card in self._cards if card)
        return (
            '<!doctype html>\n<html lang="en"><head><meta charset="utf-8">'
            f'<meta http-equiv="Content-Security-Policy" content="{policy}">'
            '<meta name="viewport" content="width=device-width, initial-scale=1">'
            '<link rel="icon" href="data:,">'
            f'<title>{escape(self._title)}</title><style>{theme}</style></head>\n<body><main class="stack">'
            f'<header class="stack tight"><div class="eyebrow">foreshape</div><h1>{escape(self._title)}</h1>'
            f'<p class="muted">{escape(self._subtitle)}</p></header>\n{cards}</main>\n'
            f'<script>{library}</script><script type="module">{own}</script></body></html>\n'
        )

    def save(self, path: str | PathLike[str]) -> None:
        replace_file(path, self.html())


def _figure(figure: go.Figure, title: str, caption: str, height: int) -> str:
    parts = figure.to_dict()
    parts["layout"].pop("template", None)
    height = parts["layout"].pop("height", height)
    source = to_json_plotly(parts).replace("<", "\\u003c")
    return (
        f"<figure>{title and f'<h3>{escape(title)}</h3>'}"
        f'<div role="img" aria-label="{escape(title or caption or "Plot")}" style="height:{height}px"></div>'
        f'<script type="application/json">{source}</script>'
        f"{caption and f'<figcaption>{escape(caption)}</figcaption>'}</figure>"
    )


def _is_figure(cell: object) -> bool:
    if isinstance(cell, str):
        return bool(_FIGURE.fullmatch(cell))
    return cell is None or (isinstance(cell, Real) and not isinstance(cell, bool))


def _shown(value: object) -> str:
    if isinstance(value, bool | np.bool_):
        return "yes" if value else "no"
    if isinstance(value, Integral):
        return f"{value:,}"
    if value is None or (isinstance(value, Real) and math.isnan(value)):
        return "&ndash;"
    if isinstance(value, Real):
        return f"{value:,.0f}" if 1000 <= abs(float(value)) < 1e15 else f"{value:.4g}"
    return escape(str(value))


def _digest(script: str) -> str:
    return f"'sha256-{base64.b64encode(hashlib.sha256(script.encode()).digest()).decode()}'"
