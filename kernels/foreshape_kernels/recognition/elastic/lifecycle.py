"""The life of an elastic occurrence: at most one warning, then one match or one fading.

Lengths are open, so candidates are one occurrence where they overlap. A path's degree can recover, so a
warning fades by time: when nothing has spoken for it over a share of its age. Positions count samples.

`slots` are one pattern's occurrences. One that has `changed` has an alert to give.
"""

import numpy as np

from foreshape_kernels.jit import compiled_bare, inlined, shared
from foreshape_kernels.recognition import layout
from foreshape_kernels.recognition.layout import (
    COMPLETE,
    FADED,
    FREE,
    MATCHED,
    SEEN,
    SLOTS,
    VERIFIER_WEIGHT,
    WARNED,
    Integers,
    Record,
    Table,
)

SAME = 0.3
"""Two complete stretches are one occurrence if they share more than this of the shorter."""
RIVALS = 0.6
"""Occurrences of two patterns compete if they share more than this of the longer."""
PATIENCE = 0.4
"""The share of its age for which a warning stands without support."""


@inlined
def penalty_of(forest: Record, degree: float, score: float) -> float:
    """The Hamacher conjunction of the path's degree and the verifier's, each on its threshold's scale."""
    path = (1 / degree - 1) / (1 / forest.gate - 1)
    verifier = (1 / score - 1) / (1 / forest.threshold - 1)
    return np.float64(min(max((path + VERIFIER_WEIGHT * verifier) / (1 + VERIFIER_WEIGHT), 0.0), 1.0))


@shared
def observe_match(slots: Table, since: int, length: int, due: int, score: float, penalty: float) -> None:
    """Take a complete candidate that has passed its verifier. It waits until `due` for a better one."""
    found = -1
    for slot in range(len(slots)):
        known = slots[slot]
        same = _overlap(known, since, length) > SAME * min(length, known.length)
        if same and (known.phase == MATCHED or (known.phase == COMPLETE and known.score >= score)):
            return
        warned = known.phase == WARNED and since < known.opened and known.anchor < since + length
        if ((same and known.phase == COMPLETE) or warned) and (
            found < 0 or known.anchor < slots[found].anchor
        ):
            found = slot
    found = _begin(slots, since) if found < 0 else found
    if found < 0:
        return
    known = slots[found]
    known.phase, known.since, known.length, known.due = COMPLETE, since, length, due
    known.score, known.penalty, known.progress = score, penalty, 1.0


@shared
def observe_warning(
    slots: Table, since: int, now: int, progress: float, score: float, penalty: float
) -> None:
    """Take a candidate under way that has passed its verifier. A stage's must come shortest first."""
    found, fresh = -1, True
    for slot in range(len(slots)):
        known = slots[slot]
        if known.phase == SEEN:
            found = slot
        elif known.phase != FREE and known.warned and since < known.hold:
            fresh = False
            if since < known.opened:
                known.hold = now
                _extend(known, now)
        elif COMPLETE <= known.phase <= MATCHED and 2 * _overlap(known, since, now - since) > now - since:
            fresh = False
    if not fresh or (found >= 0 and slots[found].score >= score):
        return
    found = _begin(slots, since) if found < 0 else found
    if found < 0:
        return
    known = slots[found]
    known.phase, known.anchor, known.since, known.length = SEEN, since, since, int((now - since) / progress)
    known.score, known.penalty, known.progress = score, penalty, progress


@inlined
def support(slots: Table, now: int, longest: int) -> None:
    """The newest stage belongs to the pattern, which keeps its warnings standing."""
    for slot in range(len(slots)):
        if now - slots[slot].anchor <= longest:
            _extend(slots[slot], now)


@shared
def settle(occurrences: Table, first: int, now: int, exclusive: bool, ending: int) -> bool:
    """Move on the pattern whose slots begin at `first`. Returns whether any changed.

    `ending` is DIVERGED as a rule. GAP ends its warnings, and CLOSED its waiting matches too.
    """
    changed = False
    for slot in range(first, first + SLOTS):
        known = occurrences[slot]
        due = now >= known.due or ending == layout.CLOSED
        if known.phase == WARNED and (due or ending == layout.GAP):
            known.phase, known.reason, known.changed = FADED, ending, True
            known.penalty, known.progress = np.inf, min((now - known.since) / known.length, 1.0)
        elif known.phase == SEEN or (known.phase == COMPLETE and due):
            beaten = _beaten(occurrences, slot, first, exclusive)
            known.changed = known.warned or not beaten
            known.opened = known.opened if known.warned else now
            if known.phase == SEEN:
                known.phase, known.warned, known.hold = FREE if beaten else WARNED, not beaten, now
                _extend(known, now)
            else:
                known.phase, known.reason = FADED if beaten else MATCHED, layout.DIVERGED
        changed |= known.changed != 0
    return changed


@inlined
def _extend(known: Record, now: int) -> None:
    if known.phase == WARNED:
        known.due = now + 1 + int(PATIENCE * (now - known.anchor))


@inlined
def _begin(slots: Table, since: int) -> int:
    """Clear the slot that is free or ended longest ago, or return -1 where all are live."""
    spare, age = -1, np.inf
    for slot in range(len(slots)):
        known = slots[slot]
        own = -np.inf if known.phase == FREE else np.float64(known.anchor)
        if (known.phase == FREE or known.phase > COMPLETE) and own < age:
            spare, age = slot, own
    if spare >= 0:
        slots[spare].warned, slots[spare].anchor = False, since
    return spare


@inlined
def _beaten(occurrences: Table, slot: int, first: int, exclusive: bool) -> bool:
    """Whether another occurrence has the better claim to this one's stretch."""
    known = occurrences[slot]
    for other in range(len(occurrences)):
        rival = occurrences[other]
        overlap = _overlap(rival, known.since, known.length)
        if first <= other < first + SLOTS:
            clash = known.phase == COMPLETE and overlap > SAME * min(known.length, rival.length)
        else:
            clash = exclusive and overlap > RIVALS * max(known.length, rival.length)
        better = rival.score > known.score or (rival.score == known.score and other < slot)
        if clash and (rival.phase == MATCHED or (known.phase <= rival.phase <= COMPLETE and better)):
            return True
    return False


@inlined
def _overlap(known: Record, since: int, length: int) -> int:
    return int(min(known.since + known.length, since + length) - max(known.since, since))


@compiled_bare
def replay(
    slots: Table, candidates: Table, lengths: Table, complete: bool, wait: float, out: Integers
) -> int:
    """The lifecycle alone, over one verifier's passing candidates, with a stage for a sample.

    Each row of `out` gets the stage, the start and the length of an alert. Returns their number.
    """
    count = at = now = 0
    last = 0  # when all that was seen has been settled
    while at < len(candidates) or now <= last:
        if now > last:
            now = candidates[at].stage
        while at < len(candidates) and candidates[at].stage == now:
            row, score = lengths[candidates[at].which], candidates[at].score
            end = now - row.after if complete else now
            due = end + int(wait * row.stages)
            if complete:
                observe_match(slots, end - row.stages, row.stages, due, score, 0.0)
            else:
                observe_warning(slots, end - row.stages, now, candidates[at].progress, score, 0.0)
            at, last = at + 1, max(last, due, now)
        settle(slots, 0, now, now < 0, layout.DIVERGED + 0 * now)  # a literal would compile `settle` again
        for slot in range(len(slots)):
            known = slots[slot]
            if known.changed and known.phase != FADED:
                out[count, 0], out[count, 1], out[count, 2] = now, known.since, known.length
                count += 1
            known.changed = False
        now += 1
    return count
