"""A backtest: the live recognizer run over a recording, and its alerts judged."""

from collections import Counter
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np
from pydantic import JsonValue

from foreshape.alerts import Alert
from foreshape.display import Displayed
from foreshape.errors import InputError
from foreshape.evaluation.events import Event, Outcome, outcomes
from foreshape.evaluation.misses import Miss, explain_misses
from foreshape.evaluation.reliability import Reliability, ended, reliability
from foreshape.evaluation.scores import Scores, judge
from foreshape.formatting import counted
from foreshape.labels import Label, as_labels
from foreshape.model import Model
from foreshape.names import folded, listed
from foreshape.progress import Progress
from foreshape.ranges import range_notes
from foreshape.recognition import Recognizer
from foreshape.recognition.resample import in_order
from foreshape.recording import Recording, as_recording, match_channels

_BATCH = 1 << 16
_HOUR = 3600e9
_PAUSE = 1000  # a step of this many usual ones is a break in the recording, and no time watched


@dataclass(frozen=True)
class PatternResult:
    """How one pattern did in a backtest.

    Attributes:
        name: The pattern's name.
        forming: How many warnings it raised.
        matched: How many matches it raised.
        cancelled: How many of its warnings faded.
        match: The scores of its matches, or None without labels.
        early: The scores of its warnings, or None without labels.
        misses: Each marked occurrence with no timely match: its `start`, `end`, best `degree`, `cause`, and
            a sentence that says `why`. Only the first 200 that were never matched are explained.
        outcome: Its score against its own event, if it predicts one.
        reliability: How well its warnings' probabilities and intervals came true, if they have any.
    """

    name: str
    forming: int
    matched: int
    cancelled: int
    match: Scores | None = None
    early: Scores | None = None
    misses: Sequence[Miss] = ()
    outcome: Outcome | None = None
    reliability: Reliability | None = None


@dataclass(frozen=True, eq=False)
class Backtest(Displayed):
    """The result of `backtest`. It prints as a summary.

    Attributes:
        model: The model that ran.
        recording: The ticks, with the model's channels.
        labels: The marks as positions, or None.
        alerts: All alerts, in order.
        patterns: A result for each pattern, in the model's order.
        hours: The time watched, or None without times. A pause of over 1,000 usual steps does not count,
            unless a value holds over it.
        notes: Cautions, such as that the signal lies far outside the training range.
    """

    model: Model
    recording: Recording
    labels: list[Label] | None
    alerts: list[Alert]
    patterns: list[PatternResult]
    hours: float | None
    notes: list[str]

    @property
    def rate_unit(self) -> str:
        """What rates are counted per: an hour, or 10,000 ticks where there are no times."""
        return "hour" if self.hours else "10,000 ticks"

    @cached_property
    def reliability(self) -> Reliability | None:
        """How well the probabilities of all warnings together came true."""
        return reliability(ended(self.alerts))

    def rate(self, count: int) -> float:
        """A count per `rate_unit`."""
        return count / (self.hours or len(self.recording) / 10_000)

    def lead(self, pattern: PatternResult) -> dict[str, float | None]:
        """The medians, over the timely warnings, of how long before the end each came."""
        hits = pattern.early.timely if pattern.early else []
        seconds = [hit.lead_seconds for hit in hits if hit.lead_seconds is not None]
        leads: dict[str, Sequence[float]] = {
            "ticks": [hit.lead for hit in hits],
            "seconds": seconds,
            "seen": [hit.seen for hit in hits],
        }
        return {name: float(np.median(values)) if values else None for name, values in leads.items()}

    def figures(self) -> dict[str, JsonValue]:
        """All the metrics, as `foreshape backtest --json` prints them."""
        return {
            "model": self.model.name,
            "version": self.model.version,
            "ticks": len(self.recording),
            **(
                {"files": [file._asdict() for file in files]}
                if len(files := self.recording.files) > 1
                else {}
            ),
            "hours": self.hours,
            "rates_per": self.rate_unit,
            "patterns": {pattern.name: self._metrics(pattern) for pattern in self.patterns},
            **({"calibration": self.reliability.metrics()} if self.reliability else {}),
            "notes": list(self.notes),
        }

    def _metrics(self, pattern: PatternResult) -> dict[str, JsonValue]:
        counts = {"forming": pattern.forming, "matched": pattern.matched, "cancelled": pattern.cancelled}
        metrics: dict[str, JsonValue] = {**counts, "rates": {key: self.rate(n) for key, n in counts.items()}}
        if pattern.match and pattern.early:
            metrics |= {
                "occurrences": pattern.match.occurrences,
                "match": self._scores(pattern.match),
                "early": self._scores(pattern.early),
                "lead": dict(self.lead(pattern)),
                "misses": [miss._asdict() for miss in pattern.misses],
            }
        if pattern.reliability:
            metrics["calibration"] = pattern.reliability.metrics()
        if pattern.outcome:
            metrics["event"] = {"expression": pattern.outcome.event, **pattern.outcome.score.metrics()}
        return metrics

    def _scores(self, judged: Scores) -> dict[str, JsonValue]:
        return {
            "precision": judged.precision,
            "recall": judged.recall,
            "f1": judged.f1,
            "hits": len(judged.timely),
            "late": len(judged.hits) - len(judged.timely),
            "false_alarms": len(judged.false_alarms),
            "false_alarm_rate": self.rate(len(judged.false_alarms)),
        }


def backtest(
    model: Model,
    values: Any,
    labels: Iterable[Any] | None = None,
    *,
    times: Any = None,
    progress: Progress | None = None,
) -> Backtest:
    """Run a model over a recording as the service would, and score its alerts.

    Each pattern is scored against the marks that have its name. Where ticks have times, the clock says
    whether an alert is in time. The end of a file closes nothing, so an occurrence on its last ticks may be
    missed.

    Args:
        model: The model to run.
        values: A `Recording`, or any of the forms that it lists.
        labels: The true occurrences, as `(start, end, label)` or a frame with those columns. The ends are
            positions or times, and both are included. Without them, alerts are only counted. A pattern that
            predicts an event is scored against that event, whose columns must be among the `values`.
        times: Each tick's time, if the values have none.
        progress: Called with the name of a step and the share of it that is done.

    Returns:
        The alerts, and each pattern's scores and misses.

    Raises:
        InputError: The recording is empty or lacks the model's channels, a mark lies outside it, or no
            label is the name of a pattern.
    """
    Recognizer(model)  # refuses what is no model
    whole = as_recording(values, times, several=True)
    if not len(whole):
        raise InputError("the recording is empty; a backtest needs ticks")
    recording = whole.fit(model.channels)
    marks = None if labels is None else _named_as_patterns(as_labels(labels, recording), model)
    alerts = replay(model, recording, progress)
    ignored = sum(int((~in_order(own.times)).sum()) for _, own in recording.pieces() if own.times is not None)
    notes = _remarks(model, marks, ignored) + range_notes(model, recording.values)
    if absent := _absent_columns(model, whole):
        notes.append(f"The event cannot be scored: the recording lacks {listed(absent)}.")
    scored = [] if absent else outcomes(model, _with_model_names(whole, model), alerts)
    counts = Counter((alert.pattern, alert.status) for alert in alerts)
    patterns = []
    for name in (pattern.name for pattern in model.patterns):
        outcome = next((one for one in scored if one.pattern == name), None)
        result = PatternResult(
            name, counts[name, "forming"], counts[name, "matched"], counts[name, "faded"], outcome=outcome
        )
        result = replace(result, reliability=reliability(ended(alerts, name)))
        if marks is not None:
            match = judge(alerts, marks, name, "matched", recording.times)
            early = judge(alerts, marks, name, "forming", recording.times)
            misses = explain_misses(model, recording, name, match, alerts, progress)
            result = replace(result, match=match, early=early, misses=misses)
        patterns.append(result)
    return Backtest(model, recording, marks, alerts, patterns, hours_watched(recording, model.hold), notes)


def replay(
    model: Model,
    recording: Recording,
    progress: Progress | None = None,
    *,
    position: int = 0,
    warm_up: int = 0,
    closing: bool = False,
) -> list[Alert]:
    """The alerts of a recording that has the model's channels, and starts at `position`.

    Each of its files is watched afresh. The first `warm_up` ticks raise nothing. With `closing`, the end of a
    file ends what is open.
    """
    alerts = []
    for first, piece in recording.pieces():
        recognizer, quiet = Recognizer(model, position=position + first), max(warm_up - first, 0)
        past = piece.part(0, quiet)
        recognizer.warm_up(past.values, past.times)
        for start in range(quiet, len(piece), _BATCH):
            if progress:
                progress("Recognising", (first + start) / len(recording))
            batch = piece.part(start, start + _BATCH)
            alerts += recognizer.feed(batch.values, batch.times)
        alerts += recognizer.close("silence") if closing else []
    return alerts


def event_columns(model: Model) -> list[str]:
    """The columns that the model's events read."""
    events = (Event(pattern.expect.event) for pattern in model.patterns if pattern.expect)
    return list(dict.fromkeys(column for event in events for column in event.columns))


def _with_model_names(whole: Recording, model: Model) -> Recording:
    """An event calls the model's channels by the model's names, whatever the recording calls them."""
    renamed = dict(zip(match_channels(model.channels, whole.channels), model.channels, strict=True))
    return replace(
        whole, channels=tuple(renamed.get(place, name) for place, name in enumerate(whole.channels))
    )


def _absent_columns(model: Model, whole: Recording) -> list[str]:
    present = set(map(folded, _with_model_names(whole, model).channels))
    return [column for column in event_columns(model) if folded(column) not in present]


def _named_as_patterns(labels: list[Label], model: Model) -> list[Label]:
    exact = {pattern.name for pattern in model.patterns}
    names = {folded(name): name for name in sorted(exact)}
    given = sorted({label for _, _, label in labels})
    if len(given) == len(exact) == 1 and given == ["pattern"]:  # a file without a column of labels
        names["pattern"] = model.patterns[0].name
    if given and not any(folded(label) in names for label in given):
        raise InputError(
            f"the labels are {listed(given)}, but the model's patterns are {listed(sorted(exact))}; "
            "use the same names"
        )
    return [
        (start, end, label if label in exact else names.get(folded(label), label))
        for start, end, label in labels
    ]


def _remarks(model: Model, labels: list[Label] | None, ignored: int) -> list[str]:
    notes = [f"Ignored {counted(ignored, 'tick')} whose time was not after the last."] if ignored else []
    if unknown := {label for _, _, label in labels or ()} - {pattern.name for pattern in model.patterns}:
        notes.append(
            f"The model has no pattern for the labels {listed(sorted(unknown))}, so they are not scored."
        )
    return notes


def hours_watched(recording: Recording, hold: float | None = None) -> float | None:
    """Without the breaks in the recording, unless a value holds over them. None where ticks have no times."""
    if recording.times is None:
        return None
    clocks = (piece.times for _, piece in recording.pieces() if piece.times is not None)
    steps = np.concatenate([np.diff(np.unique(times)).astype(np.float64) for times in clocks])
    if not len(steps):
        return None
    return float(steps[steps <= max(_PAUSE * float(np.median(steps)), (hold or 0) * 1e9)].sum() / _HOUR)
