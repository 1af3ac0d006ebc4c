"""The elastic automaton, live: against the stages run one at a time, and as people see it."""

import json

import numpy as np
import pytest

import foreshape
from foreshape.recognition import explain
from foreshape.recognition.elastic import tables
from foreshape.recognition.elastic.stages import LEAD, Stages, candidate_table, measured, passing
from foreshape.trainers.supervised.elastic.thresholds import alerts_at
from foreshape.trainers.supervised.elastic.verifier import Task
from foreshape_kernels.recognition.elastic.layout import MATCH, MEMBERSHIP
from tests.shapes import cycle, elastic_model, stream

LIVE, LABELS = stream(1, 8, shapes=(cycle,), length=120, tempo=0.4)


def test_live_matches_are_those_that_training_sees():
    (pattern,) = elastic_model().patterns
    own, lengths = pattern.elastic, tables.length_table(pattern.elastic.lengths)
    stages = Stages.of(own.derived, [measured(own.units, own.derived, LIVE[:, None], pattern.step)])
    whole = candidate_table(np.flatnonzero(stages.whole), 0)
    degrees = stages.advance(
        stages.outputs(MEMBERSHIP, tables.tree_tables(own.membership), lengths, whole), lengths
    )
    found = passing(MATCH, degrees, lengths, pattern.thresholds.matched)
    found["score"] = stages.outputs(MATCH, tables.tree_tables(own.matched), lengths, found)[:, 0]
    start, length, _ = alerts_at(Task(MATCH, None, lengths, 0.0), found, own.matched.threshold).stretches
    live = [
        (a.start, a.end + 1)
        for a in foreshape.Recognizer(elastic_model()).update(LIVE)
        if a.status == "matched"
    ]
    assert len(live) == len(LABELS)
    assert live == list(
        zip((start - LEAD) * pattern.step, (start + length - LEAD) * pattern.step, strict=True)
    )


def test_mu_moves_through_the_phases_and_the_warning_has_a_forecast():
    recognizer, (start, end, _) = foreshape.Recognizer(elastic_model()), LABELS[0]
    recognizer.update(LIVE[:start])
    assert max(recognizer.state()[0].mu) < 0.2
    (warning,) = recognizer.update(LIVE[start : (start + end) // 2])
    (state,) = recognizer.state()
    assert state.mu[0] > 0.5
    assert state.mu[1] > state.mu[3]
    assert state.decision.start == pytest.approx(start, abs=(end - start) / 2)
    assert np.isfinite(warning.forecast.channels["value"].mean).all()


@pytest.mark.parametrize(
    ("span", "cause"), [((20, 100), "corridor"), ((20, 23), "length"), (LABELS[2][:2], "overlap")]
)
def test_a_miss_is_explained(span, cause):
    assert explain(elastic_model(), LIVE[:, None], None, "cycle", *span).cause == cause


@pytest.mark.parametrize(
    ("path", "value", "message"),
    [
        (["units", 0, "channel"], 5, "no unit"),
        (["lengths", 0], 900, "must rise"),
        (["matched", "features", 0, 0], 60_000, "beyond the summary"),
        (["matched", "trees", 0, "nodes", 0], 65_000, "lacks"),
        (["matched", "trees", 0, "nodes", 0], -1, "threshold for each split"),
        (["forming", "trees", 0, "leaves"], [1], "2 in forming"),
        (
            ["membership", "trees", 0],
            {"nodes": [-1, 0, -1], "thresholds": [0.0], "leaves": [0] * 8},
            "below the root",
        ),
    ],
)
def test_a_file_that_would_read_out_of_bounds_is_refused(path, value, message):
    document = json.loads(elastic_model().to_json())
    part = document["patterns"][0]["elastic"]
    for key in path[:-1]:
        part = part[key]
    part[path[-1]] = value
    with pytest.raises(foreshape.InputError, match=message):
        foreshape.model.parse(json.dumps(document))
