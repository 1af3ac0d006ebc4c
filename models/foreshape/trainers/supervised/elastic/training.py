"""From a training set to one label's elastic pattern."""

from typing import NamedTuple

import numpy as np
from numpy.random import Generator

from foreshape.arrays import Floats
from foreshape.evaluation.scores import LEAST_OVERLAP
from foreshape.model import Corridor, Elastic, Pattern, Thresholds, Window
from foreshape.model.elastic import Derived, Unit, Verifier
from foreshape.recognition.elastic.stages import LEAD, candidate_table
from foreshape.recognition.elastic.tables import length_table
from foreshape.recognition.lanes import Lane
from foreshape.trainers.supervised.elastic import channels
from foreshape.trainers.supervised.elastic.copies import Copies, copies_of
from foreshape.trainers.supervised.elastic.excerpt import Excerpt
from foreshape.trainers.supervised.elastic.forest import Fitted, Size, draw_features
from foreshape.trainers.supervised.elastic.membership import fit_membership
from foreshape.trainers.supervised.elastic.thresholds import Threshold, choose_threshold
from foreshape.trainers.supervised.elastic.tuning import TUNING
from foreshape.trainers.supervised.elastic.verifier import Task, Verified, fit_verifier
from foreshape.trainers.supervised.overlap import overlaps, peaks, placement
from foreshape.trainers.supervised.resemblance import has_shape, resembling
from foreshape.trainers.supervised.settings import Settings
from foreshape.trainers.supervised.training_set import NO_MARKS, LookAlikes, Marks, TrainingSet, joined
from foreshape_kernels.recognition.elastic.layout import MATCH, MEMBERSHIP, WARNING
from foreshape_kernels.recognition.layout import Singles

_SCREENING = Size(trees=48, splits=31, leaf=20)
_FULL_SIZE_LABELS = 10  # with more, trees shrink so that the model's file stays within its limit
_SEARCHES = 3  # leaving some look-alikes out lets more of them show
_MANY_LOOK_ALIKES = 0.2  # of the marks: enough to have taught the forests wrong


class Trained(NamedTuple):
    """`f1` is the mean of the held-out F1 of matches and of warnings. `importance` adds up to 1."""

    pattern: Pattern
    f1: float
    look_alikes: LookAlikes
    importance: Floats


class _Decision(NamedTuple):
    task: Task
    verified: Verified
    threshold: Threshold


def train(
    data: TrainingSet, label: int, rigid: Pattern, settings: Settings, *, rough: bool = False
) -> Trained:
    """`rigid` is the label's pattern of corridors, which this one keeps for pictures and forecasts.

    If that is an earlier elastic pattern, its stages and derived channels are kept too. A `rough` pattern has
    few trees and copies, and serves only to estimate the F1 of a full one.
    """
    earlier = rigid.elastic
    excerpt, random = (
        Excerpt.of(data, label, rigid.step if earlier else settings.step),
        np.random.default_rng([settings.seed, label]),
    )
    absolute = rigid.fit == "absolute"
    units, derived = (
        (earlier.units, earlier.derived) if earlier else _chosen_channels(excerpt, absolute, random)
    )
    trees, most = (TUNING.rough_trees, TUNING.rough_copies) if rough else (TUNING.trees, TUNING.copies)
    copies = copies_of(excerpt, units, derived, random, shaped=has_shape(data, label), most=most)
    lengths = length_table(excerpt.lengths)
    size = Size(trees, TUNING.splits * _FULL_SIZE_LABELS // max(len(data.names), _FULL_SIZE_LABELS), 0)
    rejected, alike = _in_copies(copies, excerpt.rejected), NO_MARKS

    def verified(task: Task, degrees: Singles, usable: np.ndarray) -> Verified:
        features = draw_features(task.kind, derived, absolute, random)
        return fit_verifier(
            task, degrees, features, rejected, usable, size._replace(leaf=TUNING.verifier_leaf), random
        )

    matching = Task(MATCH, copies, lengths, 0.0, _covered(copies.place, excerpt.vague))
    usable, degree = ~_covered(copies.place, excerpt.doubtful), np.zeros(0)
    for _ in range(_SEARCHES):
        features = draw_features(MEMBERSHIP, derived, absolute, random)
        membership = fit_membership(
            copies, features, usable, size._replace(leaf=TUNING.membership_leaf), random
        )
        whole = candidate_table(np.flatnonzero(copies.stages.whole), 0)
        degrees = copies.stages.advance(membership.held_out(copies, lengths, whole), lengths)
        matches = verified(matching, degrees, usable)
        more, scores = _look_alikes(excerpt, matching, matches, joined([alike, excerpt.doubtful]))
        alike, degree = joined([alike, more]), np.append(degree, scores)
        usable = ~_covered(copies.place, joined([alike, excerpt.doubtful]))
        if len(scores) < _MANY_LOOK_ALIKES * len(excerpt.marks.start):
            break
    decisions = [
        _Decision(matching, matches, choose_threshold(matching, matches.candidates, usable, settings))
    ]
    offers = []
    for task in (Task(WARNING, copies, lengths, aim) for aim in settings.aims):
        own = verified(task, degrees, usable)
        offers.append(_Decision(task, own, choose_threshold(task, own.candidates, usable, settings)))
    decisions += sorted(offers, key=lambda offer: offer.threshold.cost)[:1]

    verifiers = [Verifier(**dict(own.fitted.forest), threshold=at.value) for _, own, at in decisions]
    centre = round(decisions[-1].task.aim + TUNING.window_offset, 3)
    elastic = Elastic(
        units=units,
        derived=derived,
        lengths=excerpt.lengths,
        membership=membership.forest,
        matched=verifiers[0],
        forming=verifiers[1] if len(verifiers) > 1 else None,
    )
    pattern = Pattern(
        name=rigid.name,
        corridors=[_restaged(rigid, own, max(2, round(excerpt.usual))) for own in rigid.corridors],
        step=excerpt.step,
        fit=rigid.fit,
        gain=rigid.gain,
        window=Window(centre=centre, tolerance=0.25, right_tolerance=0.25, right_exponent=4.0)
        if offers
        else Window(kind="complete"),
        thresholds=Thresholds(matched=matches.gate, forming=decisions[-1].verified.gate),
        wait=TUNING.wait,
        elastic=elastic,
    )
    first = excerpt.source[alike.start.astype(int)]
    look_alikes = LookAlikes(first, alike.length.astype(np.int64), np.full(len(first), label), degree)
    return Trained(
        pattern,
        float(np.mean([own.threshold.f1 for own in decisions])),
        look_alikes,
        _importance(membership, matches.fitted),
    )


def _chosen_channels(excerpt: Excerpt, absolute: bool, random: Generator) -> tuple[list[Unit], list[Derived]]:
    units = channels.units_of(excerpt)
    offered = channels.offered(excerpt, units)
    copies = copies_of(excerpt, units, offered, random, shaped=False, most=2)
    features, usable = draw_features(MEMBERSHIP, offered, absolute, random), np.ones(len(copies.stages), bool)
    derived = channels.telling(
        offered, fit_membership(copies, features, usable, _SCREENING, random).importance
    )
    return [units[own.channels[0]] for own in derived if own.kind == "mean"], derived


def _look_alikes(excerpt: Excerpt, task: Task, matches: Verified, known: Marks) -> tuple[Marks, Floats]:
    """Unmarked stretches of the excerpt that score as held-out marks do, and look like them."""
    copies, step = task.copies, excerpt.step
    found = matches.candidates[
        (matches.candidates["stage"] < copies.natural) & (matches.candidates["score"] > 0.1)
    ]
    rows = task.stretches(found)
    stretches, score = (
        Marks((rows.start - LEAD) * step, rows.length * step, rows.label + excerpt.label),
        found["score"],
    )
    right, hits = overlaps(stretches, excerpt.marks) >= LEAST_OVERLAP, np.zeros(len(excerpt.marks.start))
    np.maximum.at(hits, placement(stretches, excerpt.marks).mark[right], score[right])
    least = np.quantile(hits, 0.4) * (0.8 if copies.folds > 1 else 0.5)  # one mark is never held out
    best = peaks(stretches, np.where(score >= max(least, 0.15), score, -np.inf))
    stretches, score = stretches.where(best), score[best]
    placed = stretches._replace(start=excerpt.source[stretches.start.astype(int)].astype(float))
    data = excerpt.data
    judged = joined([data.marks, data.rejected_as(excerpt.label)])
    new = (overlaps(placed, judged) < 0.1) & (overlaps(stretches, known) < 0.1)
    new[new] = resembling(data, placed.where(new)) | data.is_unjudged(placed.where(new))
    return stretches.where(new), score[new]


def _covered(places: Floats, stretches: Marks) -> np.ndarray:
    """Which places lie in a stretch, or within a quarter of its length from it."""
    first, stop = (np.sort(stretches.start + share * stretches.length) for share in (-0.25, 1.25))
    return np.searchsorted(first, places) > np.searchsorted(stop, places)


def _in_copies(copies: Copies, stretches: Marks) -> Marks:
    """Stretches of the excerpt, in the rows of every copy."""
    found = []
    firsts = np.flatnonzero(np.diff(copies.place, prepend=1) < 0) + LEAD
    for first, stop in zip(firsts, [*firsts[1:] - LEAD, len(copies.place)], strict=True):
        start, end = first + np.searchsorted(
            copies.place[first:stop], [stretches.start, stretches.start + stretches.length]
        )
        found.append(Marks(start.astype(float), np.maximum(end - start, 1.0), stretches.label))
    return joined(found)


def _restaged(pattern: Pattern, corridor: Corridor, stages: int) -> Corridor:
    """The corridor without its margins, at this many stages."""
    lead = round(pattern.margins[0] * stages / (corridor.shape[1] - sum(pattern.margins)))
    lane = Lane(corridor, 0, stages + 2 * lead, lead, lead)
    fields = ("centre", "tolerance", "border", "right_tolerance", "right_border")
    given = (field for field in fields if field in corridor.model_fields_set)
    return Corridor.model_validate(
        {field: lane.table(field)[:, lead : lead + stages].tolist() for field in given}
    )


def _importance(*forests: Fitted) -> Floats:
    return np.asarray(np.mean([own.importance / (own.importance.sum() + 1e-12) for own in forests], axis=0))
