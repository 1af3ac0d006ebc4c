"""A segment as it is reported, and what followed each kind of segment (Table IV)."""

from collections import Counter
from collections.abc import Mapping, Sequence
from datetime import datetime
from itertools import pairwise

from pydantic import BaseModel, ConfigDict, Field

from foreshape.trainers.segmentation.templates import Template

HINDSIGHT = "The cuts were chosen with hindsight, often at turning points, so this is no forecast."


class KeyPoint(BaseModel):
    """A perceptually important point."""

    model_config = ConfigDict(frozen=True)

    row: int
    time: datetime | None
    value: float


class Segment(BaseModel):
    """A stretch of rows, and the template nearest to it.

    Attributes:
        start: Its first row, from 0.
        end: Its last row.
        start_time: The time of its first row in UTC, or None.
        end_time: The same for its last row.
        template: The nearest template, even where that is far.
        distance: From that template, without the controls and the cap (eq. 15). 0 is its exact shape.
        fits: False where the distance is above the template's bar, or the segment is flat.
        points: The `row`, `time` and `value` of each key point, one for each of the template's corners.
    """

    model_config = ConfigDict(frozen=True)

    start: int
    end: int
    start_time: datetime | None
    end_time: datetime | None
    template: str
    distance: float
    fits: bool
    points: tuple[KeyPoint, ...]


class NextMoves(BaseModel):
    """How often the segment after a template opened with each move."""

    model_config = ConfigDict(frozen=True)

    after: str | None = Field(description="A template that fitted, or None for every segment: the base rate")
    up: int = 0
    down: int = 0
    continuation: int = 0
    unclear: int = Field(default=0, description="The next segment fitted no template")


def count_next_moves(segments: Sequence[Segment], templates: Mapping[str, Template]) -> list[NextMoves]:
    """A row for each template that fitted and was followed, and then the base rate."""
    counts: dict[str | None, Counter[str]] = {name: Counter() for name in (*templates, None)}
    for segment, following in pairwise(segments):
        move = templates[following.template].opening if following.fits else "unclear"
        for name in (segment.template, None) if segment.fits else (None,):
            counts[name][move] += 1
    return [NextMoves(after=name, **moves) for name, moves in counts.items() if moves]


def next_moves_table(rows: Sequence[NextMoves]) -> list[list[str]]:
    """A header and rows for people. No share stands without its count."""
    table = [["after", "cases", "up", "down", "continuation", "unclear"]]
    for moves in rows:
        counts = (moves.up, moves.down, moves.continuation, moves.unclear)
        shares = (f"{count} ({count / sum(counts):.0%})" for count in counts)
        table.append([moves.after or "any segment (base rate)", str(sum(counts)), *shares])
    return table


def segment_table(segments: Sequence[Segment]) -> list[list[str]]:
    """A header and rows for people."""
    times = [[time for time in (segment.start_time, segment.end_time) if time] for segment in segments]
    daily = all(time.time() == datetime.min.time() for pair in times for time in pair)
    table = [["template", "start", "end", *(["from", "to"] if times[0] else []), "distance", "fit"]]
    for segment, pair in zip(segments, times, strict=True):
        span = [str(time.date() if daily else time.replace(tzinfo=None)) for time in pair]
        rating = [f"{segment.distance:.3f}", "good" if segment.fits else "poor"]
        table.append([segment.template, str(segment.start), str(segment.end), *span, *rating])
    return table
