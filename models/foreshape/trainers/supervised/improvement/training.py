"""`improve`: from a model and the verdicts on it to its next version.

Every call is given all verdicts. So the sample never takes them in, and the record only names them.

1. The verdicts' excerpts are joined where they overlap, and added to the sample. Right ones are examples, and
   wrong ones are negative samples. Where the old model alerts at a much lower threshold and nobody has
   judged, there may be an occurrence, so that stretch teaches nothing (`excerpts`, `verdicts`).
2. A pattern is learned again where new verdicts find fault with it, or where it had one or two examples and
   now has more. The others only get new bands for their forecasts (`plan`).
3. Each such pattern has candidates: the old one, a fresh one and, if it is elastic, a blend with half the
   trees of each. Every candidate is tried at five thresholds (`candidates`, `blending`).
4. The new verdicts are dealt into two folds, and each is matched by candidates that learned without it. The
   fewest mistakes win, after a cost for moving the threshold and for new trees.
"""

import time
from collections.abc import Mapping, Sequence
from dataclasses import asdict, dataclass
from os import PathLike
from typing import Any

import numpy as np

from foreshape.arrays import Mask
from foreshape.errors import InputError
from foreshape.evaluation.backtests import replay
from foreshape.feedback import Judged, load_feedback
from foreshape.model import Model, Training
from foreshape.progress import Progress, silent, within
from foreshape.ranges import with_training
from foreshape.recognition.parts import cost
from foreshape.trainers.supervised.calibration import Run, with_calibration
from foreshape.trainers.supervised.excerpts import digest_of, excerpts_of, key_of, standing
from foreshape.trainers.supervised.forecasts import with_forecasts
from foreshape.trainers.supervised.improvement.blending import shifted
from foreshape.trainers.supervised.improvement.candidates import (
    KEPT,
    Change,
    Form,
    Outcomes,
    choose,
    matched_after,
    outcomes_of,
    relearned,
)
from foreshape.trainers.supervised.improvement.comparison import Tally
from foreshape.trainers.supervised.improvement.merging import merged, rebuilt, without
from foreshape.trainers.supervised.improvement.plan import Costs, plan_for
from foreshape.trainers.supervised.improvement.record import learned_by, settings_of
from foreshape.trainers.supervised.improvement.summary import on_changes, on_tallies, sources
from foreshape.trainers.supervised.improvement.verdicts import FOLDS, Verdicts
from foreshape.trainers.supervised.sample import Sample, sample_of, together
from foreshape.trainers.supervised.settings import Automaton, Settings
from foreshape.trainers.supervised.threads import side_by_side, using_cores
from foreshape.trainers.supervised.training_set import Integers

_LEAST_HELD_OUT = 4
_LONGEST_FIT = 150  # seconds; after a longer one, the folds would not fit into ten minutes
_FIT_SHARE, _FOLDS_SHARE = 0.45, 0.95  # of the time, when each has ended


@dataclass(frozen=True)
class Improvement:
    """What `improve` returns.

    `before` and `after` count judged occurrences only, and those lean towards the old version's mistakes.
    They cannot show a new false alarm elsewhere; a shadow can.

    Attributes:
        model: The next version, with the old one's name, channels, timing, filters and settings. Where
            nothing changed, it is the old model.
        before: The old version on verdicts that neither version learned from. None with fewer than four.
        after: The new version on the same verdicts.
        summary: What it learned from, what became of each pattern, and which verdicts it could not use.
    """

    model: Model
    before: Tally | None
    after: Tally | None
    summary: list[str]


def improve(
    model: Model,
    feedback: Sequence[Judged] | str | PathLike[str],
    *,
    jobs: int | None = None,
    progress: Progress | None = None,
) -> Improvement:
    """Learn a model's next version from its own sample and from all verdicts and marks.

    A pattern changes only where the verdicts find fault with it, and only in a way that does no worse on
    those that were held out. A model without a sample is improved from the verdicts alone, and a pattern of
    it with no right verdict stays as it is. A pattern that predicts an event and is learned again then
    matches the judged stretches instead.

    It learns from up to 2,000 verdicts with 10 million values; beyond that each label keeps its mistakes and
    its latest verdicts. Up to 12 patterns are learned at a time, those with the most faults first. If that
    takes over 150 seconds, nothing is held out.

    Args:
        model: The present version.
        feedback: All verdicts and marks, as `Judged` or as the path of a file of marks. Give the earlier
            ones again: none counts twice, and a pattern is learned afresh if one that it learned from is
            changed or missing.
        jobs: The cores to use. By default all, and at most eight. It changes no result.
        progress: Called now and then, on the caller's thread, with a step's name and the share that is done.

    Returns:
        The next version, a summary, and how both versions do on held-out verdicts.

    Raises:
        InputError: No verdict can be used, or the model has no sample and no verdict is right.
    """
    if not isinstance(model, Model):
        raise InputError("improve needs a Model; `foreshape.load(path)` reads one from a file")
    feedback = load_feedback(feedback) if isinstance(feedback, str | PathLike) else list(feedback)
    if not all(isinstance(own, Judged) for own in feedback):
        raise InputError("give the path of a file of marks, or a list of `foreshape.feedback.Judged`")
    with using_cores(Settings.of(jobs=jobs).jobs):
        return _improve(model, standing(feedback), progress or silent)


def _improve(model: Model, feedback: Sequence[Judged], progress: Progress) -> Improvement:
    progress("Reading the verdicts", 0)
    excerpts, learned, settings = excerpts_of(feedback, model), learned_by(model), settings_of(model)
    sample, taught = _sample(model, feedback)
    if not excerpts.used:
        raise InputError(" ".join(["no verdict can be used; judge or mark others.", *excerpts.notes]))
    if not (sample or any(own.right for own in excerpts.used)):
        remedy = "judge some alerts right, or mark some occurrences"
        raise InputError(
            " ".join([f"the model has no sample, and no usable verdict is right; {remedy}.", *excerpts.notes])
        )
    whole = together([*([sample] if sample else []), *excerpts.samples], model.period or model.spacing)
    verdicts, given = Verdicts.of(model, whole, excerpts), set(map(digest_of, feedback))
    withdrawn = {name: gone for name, own in learned.items() if (gone := sorted(set(own) - given))}
    seen = taught | {digest.partition("-")[0] for own in learned.values() for digest in own}
    fold = verdicts.folds(np.array([key_of(own) not in seen for own in verdicts.judged]))
    old_matched = verdicts.matched(model)
    costs, reasons = plan_for(model, verdicts, old_matched, learned, withdrawn)

    forms, outcomes, timed_out = _tried(model, verdicts, fold, costs, settings, progress)
    changes = {
        name: choose(outcomes, verdicts.right, verdicts.about(name), own) for name, own in costs.items()
    }
    changed = {name: own for name, own in changes.items() if own != KEPT}
    before = after = None
    if (held := fold >= 0).sum() >= _LEAST_HELD_OUT and not timed_out:
        new_matched = _held_out(
            old_matched, outcomes, verdicts, fold, {name: costs[name] for name in changed}
        )
        before, after = (Tally.of(verdicts.right[held], own[held]) for own in (old_matched, new_matched))

    progress("Setting the forecasts", _FOLDS_SHARE)
    # Beside a sample, a pattern with no example came from marks alone, and those have been taken back.
    dropped = withdrawn.keys() - set(verdicts.data.names) if sample else set()
    new = _finished(model, without(_changed(model, forms, changed), dropped), changed, whole, verdicts)
    summary = [
        *sources(model, verdicts, withdrawn),
        *excerpts.notes,
        *on_changes(model, new, changes, reasons, withdrawn),
        *(on_tallies(before, after, timed_out=timed_out) if changed else ()),
    ]
    if new.version == model.version:
        return Improvement(model, before, after, summary)
    learned = {name: own for name, own in learned.items() if name not in dropped}
    learned |= {name: [digest_of(own) for own in verdicts.judged if own.label == name] for name in changed}
    figures: dict[str, Any] = {"parent": model.version, "verdicts": learned}
    record = Training(
        trainer="improve",
        summary=summary,
        settings=settings.model_dump(mode="json", exclude_none=True),
        figures=figures | {"before": before and asdict(before), "after": after and asdict(after)},
        sample=model.training and model.training.sample,
    )
    complete = bool(sample and sample.marked.context)
    return Improvement(
        with_training(new, record, whole.recording.values, whole=complete), before, after, summary
    )


def _sample(model: Model, feedback: Sequence[Judged]) -> tuple[Sample | None, set[str]]:
    """Without the excerpts of verdicts that are given again. Also the keys of all that it was made from."""
    sample = sample_of(model)
    # The examples of a pattern that was renamed by hand would be taken for what it is not.
    if sample is None or {name for *_, name in sample.marked.labels} - {own.name for own in model.patterns}:
        return None, set()
    given, kept = set(map(key_of, feedback)), np.ones(len(sample.recording), bool)
    for (first, piece), keys in zip(sample.recording.pieces(), sample.marked.verdicts, strict=False):
        kept[first : first + len(piece)] = given.isdisjoint(keys)
    rest = sample.where(kept)
    return rest if rest.marked.labels else None, {key for keys in sample.marked.verdicts for key in keys}


def _tried(
    model: Model,
    verdicts: Verdicts,
    fold: Integers,
    costs: Mapping[str, Costs],
    settings: Settings,
    progress: Progress,
) -> tuple[dict[Form, Model], Outcomes, bool]:
    """The model in each form, what each makes of held-out verdicts, and whether time ran out."""
    if not costs:
        return {}, {}, False
    names, blends, began = list(costs), [name for name in costs if "blend" in costs[name]], time.monotonic()
    others: dict[str, Automaton] = {name: settings.automaton for name in names if name not in blends}
    forms = relearned(model, verdicts.data, blends, others, settings, within(progress, 0, _FIT_SHARE))
    timed_out = time.monotonic() - began > _LONGEST_FIT
    needed: list[Form] = ["blend", "fresh"] if blends else ["fresh"]
    outcomes = outcomes_of({"old": model, **{form: forms[form] for form in needed}}, verdicts, names)

    # Only matches are compared, so these need no warnings, nor to choose an automaton again.
    quiet = settings.model_copy(update={"warn": "never", "false_warning_cost": None})
    others = {
        own.name: "elastic" if own.elastic else "rigid"
        for own in forms["fresh"].patterns
        if own.name in others
    }
    relevant = np.any(list(map(verdicts.about, names)), 0)
    folds = [
        held for number in range(0 if timed_out else FOLDS) if (held := (fold == number) & relevant).any()
    ]

    def learned_without(held: Mask) -> Outcomes:
        trial = relearned(model, verdicts.without(held), blends, others, quiet, silent)
        return outcomes_of({form: trial[form] for form in needed}, verdicts, names)

    trials, report = side_by_side(learned_without, folds), within(progress, _FIT_SHARE, _FOLDS_SHARE)
    for done, held in enumerate(folds):
        report("Trying it out", done / len(folds))
        for form, own in next(trials).items():
            outcomes[form][:, held] = own[:, held]
    return forms, outcomes, timed_out


def _held_out(
    old: Mask, outcomes: Outcomes, verdicts: Verdicts, fold: Integers, costs: Mapping[str, Costs]
) -> Mask:
    """What the changed patterns match. A fold has no part in choosing the change that it is scored on."""
    matched = old.copy()
    for name, own in costs.items():
        for number in range(FOLDS):
            change = choose(outcomes, verdicts.right, verdicts.about(name) & (fold != number), own)
            rows = verdicts.about(name) & (fold == number)
            matched[rows] = matched_after(outcomes, change)[rows]
    return matched


def _changed(model: Model, forms: Mapping[Form, Model], changes: Mapping[str, Change]) -> Model:
    for form, own in forms.items():
        model = merged(model, own, [name for name in changes if changes[name].form == form])
    return shifted(model, {name: own.step for name, own in changes.items() if own.step})


def _finished(
    old: Model, new: Model, changes: Mapping[str, Change], whole: Sample, verdicts: Verdicts
) -> Model:
    """With forecasts that are set on all examples, and a calibration for what was learned afresh."""
    bare = [own.model_copy(update={"trust": 1.0, "band": None}) for own in new.patterns]
    plain, labels = new.model_copy(update={"patterns": bare}), list(whole.marked.labels)
    alerts = replay(plain, whole.recording, closing=True)
    fitted = with_calibration(
        Run(with_forecasts(plain, verdicts.data.samples, alerts, labels), alerts), None, labels
    )
    calibrations, patterns = {own.name: own.calibration for own in old.patterns}, []
    for pattern, refit in zip(new.patterns, fitted.patterns, strict=True):
        form = changes.get(pattern.name, KEPT).form
        if form == "fresh":
            patterns.append(refit)
        elif form == "blend" or (verdicts.right[verdicts.about(pattern.name)].any() and not pattern.expect):
            patterns.append(refit.model_copy(update={"calibration": calibrations[pattern.name]}))
        else:
            patterns.append(pattern)
    finished = rebuilt(new, patterns=patterns)
    cost(finished)
    return finished
