"""Which patterns the verdicts give a reason to learn again, and what each form must then earn."""

from typing import NamedTuple

import numpy as np

from foreshape.arrays import Mask
from foreshape.model import Model
from foreshape.model.check import MAX_BANKS
from foreshape.trainers.supervised.excerpts import digest_of
from foreshape.trainers.supervised.improvement.candidates import Form, can_blend
from foreshape.trainers.supervised.improvement.record import Learned
from foreshape.trainers.supervised.improvement.tuning import TUNING
from foreshape.trainers.supervised.improvement.verdicts import Verdicts
from foreshape.trainers.supervised.training_set import FEW_MARKS

MAX_PATTERNS = 12  # at one time, which bounds how long it takes

Costs = dict[Form, float]


class Plan(NamedTuple):
    """`costs` has the patterns to learn again, and `reasons` says why each of the others stays."""

    costs: dict[str, Costs]
    reasons: dict[str, str]


def plan_for(model: Model, verdicts: Verdicts, matched: Mask, learned: Learned, withdrawn: Learned) -> Plan:
    """`matched` is what the model does now. A pattern with `withdrawn` verdicts keeps nothing of itself."""
    data, patterns = verdicts.data, {own.name: own for own in model.patterns}
    examples = np.bincount(data.marks.label[~data.is_unjudged(data.marks)], minlength=len(verdicts.names))
    known = {digest for own in learned.values() for digest in own}
    new = np.array([digest_of(own) not in known for own in verdicts.judged])
    confirmed = verdicts.right & matched & [own.matched and not own.corrected for own in verdicts.judged]
    # Each version adds banks for the patterns that it renews. Renewing all rigid ones drops the old banks.
    crowded = max((len(own.banks) for own in model.checks), default=0) > MAX_BANKS // 2
    costs, reasons, faults = dict[str, Costs](), {}, {}
    for label, name in enumerate(verdicts.names):
        own, old = verdicts.about(name), patterns.get(name)
        faults[name] = np.inf if name in withdrawn else (own & new & ~confirmed).sum()
        outgrown = 0 < examples[label] < FEW_MARKS <= (own & new & verdicts.right).sum()
        if name not in data.names:
            reasons[name] = "there is no example of it to learn from; mark some, or judge some right"
        elif old is None or name in withdrawn or (crowded and not old.elastic):
            costs[name] = {"fresh": 0}
        elif not (faults[name] or outgrown):
            reasons[name] = (
                "every new verdict agrees with it" if (own & new).any() else "it has no new verdict"
            )
        elif own.sum() == 1 and confirmed.any():
            reasons[name] = "it has one verdict, which is too little to go by; judge some more"
        elif can_blend(old, data):
            blend = TUNING.trust if outgrown or not confirmed.any() else TUNING.blend_cost
            costs[name] = {"old": 0, "blend": blend, "fresh": TUNING.fresh_cost}
        else:  # without its first examples, a fresh pattern has to prove itself
            costs[name] = {"old": 0, "fresh": TUNING.trust if examples[label] else 0}
    for name in sorted(costs, key=lambda name: -faults[name])[MAX_PATTERNS:]:
        del costs[name]
        reasons[name] = f"{MAX_PATTERNS} patterns are learned at a time; improve the new version too"
    return Plan(costs, reasons)
