"""A pattern's corridors, each with the examples that lie nearest to it."""

from collections.abc import Sequence

import numpy as np
import plotly.graph_objects as go

from foreshape.arrays import Floats
from foreshape.labels import Label
from foreshape.model import Model, Pattern
from foreshape.names import listed
from foreshape.recognition.forecast import lay
from foreshape.recognition.lanes import Lane
from foreshape.recognition.resample import samples_of_files, timing_of
from foreshape.recording import Recording
from foreshape.reports.page import MUTED, Report, Tile, band, colour, line, tint

_MAX_EXAMPLES = 60
_MAX_TILES = 12
_MAX_PATTERNS = 24

Example = tuple[Floats, float, float]
"""Samples of (count, channels), and where in them the occurrence starts and stops."""


def labelled_examples(
    model: Model, recording: Recording, labels: Sequence[Label]
) -> dict[str, list[Example]]:
    samples = samples_of_files(recording, filters=model.filters, **timing_of(model))
    examples: dict[str, list[Example]] = {}
    for start, end, name in labels:
        first, stop = np.searchsorted(samples.last, [start, end + 1])
        if stop > first:
            examples.setdefault(name, []).append((samples.values, first, stop))
    return examples


def add_corridors(report: Report, model: Model, examples: dict[str, list[Example]]) -> None:
    report.section("Corridors")
    report.text(
        "A band is a corridor: inside it, a sample has a degree above the border. "
        + (
            "Grey lines are labelled examples, each stretched and fitted to the corridor nearest to it."
            if examples
            else ""
        )
    )
    if elastic := [pattern.name for pattern in model.patterns if pattern.elastic]:
        report.text(
            f"For an elastic pattern ({listed(elastic)}) the corridors only show the usual course and give "
            "the forecast. Its learned memberships and verifiers decide what matches."
        )
    tiles = [tile for own in corridor_tiles(model, examples) for tile in own]
    report.gallery(tiles)
    drawn = len(tiles)
    total = sum(one.table("weight").any(axis=1).sum() for own in model.patterns for one in own.corridors)
    if drawn < total:
        report.text(f"These are {drawn} of {total:,} plots: those of the corridors with the most examples.")


def corridor_tiles(model: Model, examples: dict[str, list[Example]]) -> list[list[Tile]]:
    """For each pattern, a plot of each corridor and channel."""
    return [
        _tiles(model, pattern, colour(number), examples.get(pattern.name, []))
        for number, pattern in enumerate(model.patterns[:_MAX_PATTERNS])
    ]


def _tiles(model: Model, pattern: Pattern, shade: str, examples: Sequence[Example]) -> list[Tile]:
    lanes = [
        Lane(one, number, one.shape[1], *pattern.margins) for number, one in enumerate(pattern.corridors)
    ]
    nearest: list[list[Floats]] = [[] for _ in lanes]
    for example in examples[:: -(-len(examples) // _MAX_EXAMPLES) or 1]:
        fits = [_fitted(pattern, lane, example) for lane in lanes]
        costs = [
            np.nansum(lane.stiffness * (fit - lane.centre) ** 2) / lane.weight_so_far[-1]
            for lane, fit in zip(lanes, fits, strict=True)
        ]
        best = int(np.argmin(costs))
        nearest[best].append(fits[best])
    tiles = []
    fullest = sorted(lanes, key=lambda lane: -len(nearest[lane.number]))
    for lane in sorted(fullest[: max(1, _MAX_TILES // len(model.channels))], key=lambda lane: lane.number):
        for place in np.flatnonzero(lane.table("weight").any(axis=1))[:_MAX_TILES].tolist():
            channel = model.channels[place]
            title = pattern.name + (f", corridor {lane.number + 1}" if len(lanes) > 1 else "")
            title += f" ({len(nearest[lane.number])} drawn)" if examples else ""
            figure = _figure(pattern, lane, place, shade, nearest[lane.number])
            figure.update_layout(yaxis_title=channel if pattern.fit == "absolute" else f"{channel}, fitted")
            tiles.append((title, figure))
    return tiles


def _fitted(pattern: Pattern, lane: Lane, example: Example) -> Floats:
    """The example as (channels, stages), with the level and gain that the automaton would take out."""
    samples, start, stop = example
    width = (stop - start) / (lane.stages - lane.lead - lane.trail)
    edges = start + (np.arange(lane.stages + 1) - lane.lead) * width
    lows = np.floor(edges[:-1]).astype(int)
    highs = np.maximum(np.floor(edges[1:]).astype(int), lows + 1)
    stages = np.full(lane.centre.shape, np.nan)
    for stage in np.flatnonzero((lows >= 0) & (highs <= len(samples))):
        stages[:, stage] = samples[lows[stage] : highs[stage]].mean(axis=0)
    laid = lay(pattern, lane, stages)
    return np.asarray(lane.centre + (stages - laid.centre) * (lane.sides[0] / laid.below))


def _figure(pattern: Pattern, lane: Lane, channel: int, shade: str, examples: Sequence[Floats]) -> go.Figure:
    x = (np.arange(lane.stages) - lane.lead) * pattern.step
    read = np.flatnonzero(lane.table("weight")[channel])  # what the other stages hold means nothing
    places = x[read]
    if len(read) == 1:
        read, places = read.repeat(2), places + np.array([-0.5, 0.5]) * pattern.step
    centre, below, above = (own[channel, read] for own in (lane.centre, *lane.sides))
    figure = go.Figure([band(places, centre - below, centre + above, color=shade)])
    if examples:
        gapped = np.concatenate([np.append(example[channel], np.nan) for example in examples])
        style = {"color": tint(MUTED, 0.5), "width": 0.8}
        figure.add_scatter(
            x=np.tile(np.append(x, x[-1]), len(examples)),
            y=gapped,
            mode="lines",
            line=style,
            hoverinfo="skip",
        )
    figure.add_trace(line(centre, places, line={"color": shade, "width": 2}, name="centre"))
    return figure.update_layout(showlegend=False, xaxis_title="sample")
