"""Which candidates become alerts, against a plain list of occurrences."""

import numpy as np
from hypothesis import given
from hypothesis import strategies as st

from foreshape.recognition.elastic.stages import candidate_table
from foreshape.recognition.elastic.tables import length_table
from foreshape_kernels.recognition.elastic.layout import OCCURRENCE
from foreshape_kernels.recognition.elastic.lifecycle import replay
from foreshape_kernels.recognition.layout import SLOTS

LENGTHS = length_table([20, 25, 30])


def alerts(rows, complete):
    """Rows are a candidate's stage, the number of its length, and its score."""
    stage, which, score = np.array(rows).T
    candidates, out = candidate_table(stage, which), np.empty((len(rows), 3), np.int64)
    candidates["score"], candidates["progress"] = score, 0.5
    return out[: replay(np.zeros(SLOTS, OCCURRENCE), candidates, LENGTHS, complete, 0.5, out)].tolist()


def slow_matches(rows):
    """The best of overlapping candidates waits half its length. What overlaps a match is dropped."""

    def same(one, other):
        shared = len(set(one["span"]) & set(other["span"]))
        return shared > 0.3 * min(len(one["span"]), len(other["span"]))

    waiting, matched = [], []
    for now in range(rows[-1][0] + 30):
        for _, which, score in (row for row in rows if row[0] == now):
            length, after, _ = LENGTHS[which]
            end = now - after
            new = {"span": range(end - length, end), "score": score, "due": end + length // 2}
            rivals = sorted((own for own in waiting if same(own, new)), key=lambda own: own["first"])
            if not any(same(own, new) for own in matched) and all(own["score"] < score for own in rivals):
                rivals[0].update(new) if rivals else waiting.append(new | {"first": end - length})
        for own in [own for own in waiting if own["due"] <= now]:
            waiting.remove(own)
            if not any(
                same(own, other) for other in matched + [w for w in waiting if w["score"] > own["score"]]
            ):
                matched.append(own | {"stage": now})
    return [[own["stage"], own["span"].start, len(own["span"])] for own in matched]


@given(st.lists(st.tuples(st.integers(40, 200), st.integers(0, 2)), min_size=1, max_size=40, unique=True))
def test_overlapping_candidates_give_one_match(places):
    scores = np.random.default_rng(len(places)).permutation(len(places)) / 64
    rows = sorted((*place, score) for place, score in zip(places, scores, strict=True))
    assert sorted(alerts(rows, True)) == sorted(slow_matches(rows))


def test_a_long_event_gives_one_warning_and_the_next_event_another():
    rows = [(50, 0, 0.6), (55, 1, 0.7), (60, 2, 0.8), (75, 0, 0.9), (200, 0, 0.6)]
    assert alerts(rows, False) == [[50, 30, 40], [200, 180, 40]]


def test_a_warning_starts_where_its_best_candidate_does():
    assert alerts([(50, 0, 0.5), (50, 1, 0.9), (50, 2, 0.7)], False) == [[50, 25, 50]]
