"""`discover`: from a bare recording to patterns, their occurrences and a model."""

from collections.abc import Sequence
from typing import Any, Unpack

import numpy as np
from threadpoolctl import threadpool_limits

from foreshape.arrays import Mask, Rows
from foreshape.columns import Counters, counter_note
from foreshape.errors import InputError
from foreshape.evaluation import judge
from foreshape.evaluation.backtests import replay
from foreshape.formatting import counted, duration
from foreshape.model import Training
from foreshape.progress import Progress, silent, within
from foreshape.ranges import with_training
from foreshape.recording import Recording, as_recording
from foreshape.trainers.discovery.candidates import Candidate, candidates_of
from foreshape.trainers.discovery.clusters import split
from foreshape.trainers.discovery.cycles import completed
from foreshape.trainers.discovery.live import learn_model, with_matches
from foreshape.trainers.discovery.result import Figures, Motif, MotifFigures, Result, labels_of
from foreshape.trainers.discovery.selection import select
from foreshape.trainers.discovery.settings import Keywords, Settings
from foreshape.trainers.discovery.signals import Signal, signal_of
from foreshape.trainers.discovery.tuning import TUNING
from foreshape.trainers.supervised.training_set import MIN_LENGTH

_NOTHING = "Nothing recurs more closely than it would by chance, so there is no pattern and no model."


def train(recording: Recording, settings: Settings, progress: Progress = silent) -> Result:
    """Find the patterns, learn a model of them, and let its recogniser add the occurrences that it finds."""
    signal = signal_of(recording, settings.columns, settings.rate_of, settings.period, settings.hold)
    recording = signal.recording
    counters = [] if settings.rate_of else Counters(recording.channels).update(recording.values).names
    notes = [*signal.notes, *(f"{counter_note(name)}." for name in counters)]
    first = find_motifs(signal, settings, within(progress, 0, 0.5))
    if not first:
        return Result([], None, Figures(patterns={}), recording, [*notes, _NOTHING])
    model = learn_model(signal, first, settings, within(progress, 0.5, 0.9))
    alerts = replay(model, recording, within(progress, 0.9, 1), closing=True)
    motifs = with_matches(first, alerts, len(recording))
    labels = labels_of(motifs)
    figures = Figures(
        patterns={
            own.name: MotifFigures(
                occurrences=len(own.occurrences),
                evidence=own.evidence,
                added=len(own.occurrences) - len(before.occurrences),
                matched=len(judge(alerts, labels, own.name, "matched").hits),
            )
            for own, before in zip(motifs, first, strict=True)
        }
    )
    sentences = [
        *notes,
        f"Found {counted(len(motifs), 'pattern')} in {counted(len(recording), 'tick')}, "
        "the least likely by chance first.",
        *(_sentence(recording, own, figures["patterns"][own.name]["matched"]) for own in motifs),
        "The model has seen this recording. "
        "Correct and name the marks, and learning from them will say what to expect.",
    ]
    record = Training(
        trainer="discover",
        summary=sentences,
        settings=settings.model_dump(mode="json", exclude_none=True),
        figures=figures,
        sample=model.training.sample if model.training else None,
    )
    return Result(motifs, with_training(model, record, recording.values), figures, recording, sentences)


def discover(
    values: Any,
    *,
    times: Any = None,
    columns: Sequence[str] | None = None,
    progress: Progress | None = None,
    **settings: Unpack[Keywords],
) -> Result:
    """Find the shapes that recur in a recording that has no marks.

    A pattern needs three occurrences. Its length may be up to a quarter of the recording, and 65,536
    samples. Shapes are sought where all channels have values, so leave out a channel that is often missing.

    Args:
        values: A recording: an array, a dict of channels, a data frame, or what `read` returns.
            It may have 64 channels and 50 million values.
        times: Each tick's time, where `values` has none.
        columns: The channels to search. By default, all but row numbers, clocks and empty columns.
        progress: Called with the name of a step and the share that is done.
        length (int): Look only for shapes of 0.77 to 1.3 times so many samples, and leave their flat ends
            on. It may be 8 to 300,000. By default, all lengths are tried.
        patterns (int): The most patterns to report, up to 32. The default is 8.
        rate_of (Sequence[str]): Channels that are counters, whose rate is to be searched.
        period (float): The seconds per sample of a grid. By default, uneven ticks go on a grid near their
            usual step.
        hold (float): The seconds for which a value holds on that grid, or 0 for not at all. By default, it
            holds across a sensor's silences and not across outages.
        keep_sample (bool): False leaves out the sample of the recording that the model otherwise carries
            for `improve`.
        seed (int): Another seed may give other borders, and other weak patterns. The default is 0.

    Returns:
        The `patterns`, their occurrences as `labels`, and a `model` that watches for them.

    Raises:
        InputError: A setting is wrong, or the recording is empty or too large.
    """
    chosen = Settings.of(columns=columns, **settings)
    return train(as_recording(values, times, columns, several=True), chosen, progress or silent)


def find_motifs(signal: Signal, settings: Settings, progress: Progress = silent) -> list[Motif]:
    """The first pass of `train`, which makes no model."""
    samples, candidates = signal.values.shape[1], list[Candidate]()
    lengths, random = _lengths(samples, settings.length), np.random.default_rng(settings.seed)
    with threadpool_limits(1):  # so that the same seed gives the same result on any number of cores
        for done, length in enumerate(lengths):
            progress(f"Looking for shapes of about {length:,} samples", done / len(lengths))
            candidates += candidates_of(signal.values, length, random, trim=settings.length is None)
        chosen = select(candidates, settings.patterns)
        if settings.length is None:
            chosen = [completed(signal.values, own, chosen) for own in chosen]
        groups = [kind for group in chosen for kind in split(signal.values, group, settings.patterns)]
    usable = (group.where(_are_marks(signal, group.spans)) for group in groups)
    best = sorted((own for own in usable if len(own.spans) >= TUNING.fewest), key=lambda own: -own.score)
    found = [
        (float(own.evidence.sum()), signal.ticks(own.spans).tolist()) for own in best[: settings.patterns]
    ]
    return [
        Motif(f"pattern-{number}", [(start, end) for start, end in spans], round(evidence, 1))
        for number, (evidence, spans) in enumerate(sorted(found, reverse=True), 1)
    ]


def _are_marks(signal: Signal, spans: Rows) -> Mask:
    """Which of them `learn` would take. On a grid, a stretch may hold next to no tick."""
    missing = np.array([np.isnan(signal.values[:, start:stop]).mean(axis=1).max() for start, stop in spans])
    ticks = signal.ticks(spans)
    lengths = np.minimum(np.diff(spans), np.diff(ticks) + 1).ravel()
    first, last = np.searchsorted([file.start for file in signal.recording.files], ticks.T, "right")
    return np.asarray((lengths >= MIN_LENGTH) & (missing <= 0.5) & (first == last))


def _lengths(samples: int, given: int | None) -> list[int]:
    """Half an octave apart, which the tempos of a template bridge."""
    longest = samples // (TUNING.fewest + 1)
    if given is None:
        ladder = (round(TUNING.shortest * 2 ** (rung / 2)) for rung in range(64))
        return [length for length in ladder if length <= min(longest, TUNING.longest)]
    if given > longest:
        raise InputError(
            f"{samples:,} samples are too few for a `length=` of {given:,}; it can be {longest:,} at most"
        )
    return [given] * TUNING.draws


def _sentence(recording: Recording, motif: Motif, matched: int) -> str:
    spans, rows = np.array(motif.occurrences), recording.rows(*motif.occurrences[0], " to ")
    length = counted(round(np.median(np.diff(spans))) + 1, "tick")
    if recording.times is not None:
        length += f" ({duration(float(np.median(np.diff(recording.times[spans]))) / 1e9)})"
    return (
        f"{motif.name} occurs {len(spans):,} times, first at rows {rows}, and lasts about {length}. "
        f"The model matches {matched:,} of them."
    )
