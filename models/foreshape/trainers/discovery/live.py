"""The model of what was found, which `learn` makes, and the occurrences that its recogniser adds."""

from dataclasses import replace

import numpy as np

from foreshape.alerts import Alert
from foreshape.evaluation import judge
from foreshape.labels import Label
from foreshape.model import Model
from foreshape.progress import Progress
from foreshape.recording import File, Recording
from foreshape.trainers import supervised
from foreshape.trainers.discovery.result import Motif, labels_of
from foreshape.trainers.discovery.settings import Settings
from foreshape.trainers.discovery.signals import MAX_GAP, Signal
from foreshape.trainers.discovery.tuning import TUNING
from foreshape.trainers.supervised.training_set import default_max_gap, marks_on


def learn_model(signal: Signal, motifs: list[Motif], settings: Settings, progress: Progress) -> Model:
    """Rigid patterns, learned from an excerpt, so that the time does not grow with the recording.

    The model bridges at least the gaps that the search did, or `learn` might refuse what that found.
    """
    excerpt, labels = _excerpt(signal.recording, motifs)
    bridged = default_max_gap(marks_on(signal.samples, labels_of(motifs), ()))
    chosen = supervised.Settings(
        columns=excerpt.channels,
        automaton="rigid",
        rate_of=settings.rate_of,
        period=settings.period,
        hold=settings.hold,
        max_gap=MAX_GAP if bridged < MAX_GAP else None,
        train=len(excerpt) - 1,  # no second model for held-out metrics: these marks are not the truth
        keep_sample=settings.keep_sample,
        seed=settings.seed,
    )
    return supervised.train(excerpt, chosen, progress, marked=supervised.Marked(labels)).model


def with_matches(motifs: list[Motif], alerts: list[Alert], ticks: int) -> list[Motif]:
    """Each with those of its matches that lie on no occurrence, if most of its matches are its own."""
    taken, labels = np.zeros(ticks, bool), labels_of(motifs)
    for start, end, _ in labels:
        taken[start : end + 1] = True
    grown = []
    for motif in motifs:
        scores, added = judge(alerts, labels, motif.name, "matched"), []
        for alert in scores.false_alarms if len(scores.hits) > len(scores.false_alarms) else ():
            if alert.end < ticks and taken[alert.start : alert.end + 1].mean() <= TUNING.overlap:
                taken[alert.start : alert.end + 1] = True
                added.append((alert.start, alert.end))
        grown.append(motif._replace(occurrences=sorted(motif.occurrences + added)))
    return grown


def _excerpt(recording: Recording, motifs: list[Motif]) -> tuple[Recording, list[Label]]:
    """Some occurrences of each with their surroundings, as files, and all the marks that lie in those."""
    kept = np.zeros(len(recording), bool)
    for motif in motifs:
        spans = np.array(motif.occurrences)
        reach = 2 * int(np.median(np.diff(spans)) + 1)
        count = min(len(spans), TUNING.learned, max(TUNING.learned_rows // (3 * reach), TUNING.fewest))
        for start, end in spans[np.arange(count) * len(spans) // count]:
            kept[max(start - reach, 0) : end + reach] = True
    rows = np.flatnonzero(kept)
    begins = (np.diff(rows, prepend=-2) > 1) | np.isin(rows, [file.start for file in recording.files])
    excerpt = replace(
        recording,
        values=recording.values[rows],
        times=None if recording.times is None else recording.times[rows],
        runs={},
        files=tuple(File(str(at), at) for at in np.flatnonzero(begins).tolist()),
    )
    places = (kept.cumsum() - 1).tolist()
    labels = [
        (places[start], places[end], name)
        for start, end, name in labels_of(motifs)
        if kept[start : end + 1].all()
    ]
    return excerpt, labels
