"""Why each labelled occurrence was not matched."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from foreshape.alerts import Alert
from foreshape.evaluation.scores import Hit, Scores
from foreshape.formatting import duration
from foreshape.model import Model
from foreshape.progress import Progress
from foreshape.recognition import explain
from foreshape.recording import Recording

MAX_EXPLAINED = 200  # per pattern, since each takes a run of its own


class Miss(NamedTuple):
    start: int
    end: int
    degree: float | None  # the best that it reached
    cause: str
    why: str


def explain_misses(
    model: Model,
    recording: Recording,
    pattern: str,
    judged: Scores,
    alerts: Sequence[Alert],
    progress: Progress | None,
) -> list[Miss]:
    misses = [
        Miss(
            *hit.span,
            hit.alert.degree,
            "late",
            f"It was matched {_delay(hit)} after its end, too late.",
        )
        for hit in judged.hits
        if not hit.in_time
    ]
    pieces = dict(recording.pieces())
    matches = [alert for alert in alerts if alert.status == "matched"]
    edges = np.array([(alert.start, alert.end) for alert in matches], np.int64).reshape(-1, 2)
    for place, (start, end) in enumerate(judged.unclaimed):
        if place >= MAX_EXPLAINED:
            misses.append(
                Miss(start, end, None, "unexplained", f"Only {MAX_EXPLAINED} misses are explained.")
            )
            continue
        if progress:
            progress("Explaining misses", place / min(len(judged.unclaimed), MAX_EXPLAINED))
        first = recording.file_at(start).start
        found = explain(model, pieces[first].values, pieces[first].times, pattern, start - first, end - first)
        shared = np.minimum(edges[:, 1], end) - np.maximum(edges[:, 0], start) + 1
        rival = matches[shared.argmax()] if 4 * shared.max(initial=0) > end - start else None
        why = found.sentence + (_instead(rival, pattern, recording) if rival else "")
        misses.append(Miss(start, end, round(float(found.degree), 4), found.cause, why))
    return sorted(misses, key=lambda miss: miss.start)


def _delay(hit: Hit) -> str:
    return f"{-hit.lead:,} ticks" if hit.lead_seconds is None else duration(-hit.lead_seconds)


def _instead(rival: Alert, pattern: str, recording: Recording) -> str:
    name = "the same pattern" if rival.pattern == pattern else rival.pattern
    return f" Ticks {recording.rows(rival.start, rival.end, '..')} were matched as {name}."
