import json

import numpy as np
import pytest

import foreshape
from foreshape.alerts import Expect
from foreshape.evaluation.earliness import trades
from foreshape.model import Corridor, Model, Pattern
from foreshape.reports.backtest import backtest_report
from foreshape.reports.learning import learning_report
from tests.models.evaluation.bumps import BUMP, bump_model, planted


@pytest.fixture(scope="module")
def mixed():
    """A minute per tick: two hits, an unmarked occurrence, an abandoned one and one with a gap."""
    values, labels = planted([50, 150, 250, 350, 450], 601)
    values[378:390] = 0
    values[455:470] = np.nan
    return foreshape.backtest(bump_model(), values, labels[:2] + labels[3:], times=60 * np.arange(601))


def test_figures(mixed):
    figures = json.loads(json.dumps(mixed.figures(), allow_nan=False))
    own = figures["patterns"]["bump"]
    assert (figures["hours"], own["occurrences"], own["matched"], own["cancelled"]) == (10, 4, 3, 1)
    assert (own["match"]["precision"], own["match"]["recall"]) == (pytest.approx(2 / 3), 0.5)
    assert (own["early"]["precision"], own["early"]["recall"]) == (0.75, 0.75)
    assert own["match"]["false_alarm_rate"] == 0.1
    assert 10 <= own["lead"]["ticks"] <= 25
    assert own["lead"]["seconds"] == 60 * own["lead"]["ticks"]


def test_each_miss_says_why(mixed):
    abandoned, gapped = mixed.patterns[0].misses
    assert (abandoned.start, abandoned.cause, gapped.start, gapped.cause) == (350, "corridor", 450, "gap")
    assert abandoned.degree < 0.5
    assert "left every corridor 7" in abandoned.why  # it was given up after 70%


def test_the_alerts_are_the_live_ones_across_batches():
    values, _ = planted([65_520, 70_000], 80_000)
    result = foreshape.backtest(bump_model(), values)
    assert result.alerts == foreshape.Recognizer(bump_model()).update(values)
    assert (result.rate_unit, result.rate(result.patterns[0].matched)) == ("10,000 ticks", 0.25)
    assert result.patterns[0].match is None
    assert foreshape.to_frame(result.alerts)["start"].to_list() == [65_520] * 2 + [70_000] * 2
    assert foreshape.to_frame([]).schema == foreshape.to_frame(result.alerts).schema


def test_a_break_in_the_recording_is_not_time_watched():
    times = np.concatenate([np.arange(1801), 10**7 + np.arange(1801)])
    assert foreshape.backtest(bump_model(), np.zeros(3602), times=times).hours == 1


def test_labels_of_other_names():
    values, _ = planted([50], 200)
    result = foreshape.backtest(bump_model(), values, [(50, 89, "BUMP"), (100, 120, "dip")])
    assert result.patterns[0].match.f1 == 1
    assert "'dip'" in result.notes[0]
    with pytest.raises(foreshape.InputError, match="use the same names"):
        foreshape.backtest(bump_model(), values, [(50, 89, "dip")])


def test_a_model_of_an_event_needs_no_labels():
    expect = Expect(event="y[1] > 0", horizon=1)
    pattern = Pattern(name="soon", corridors=[Corridor(centre=[5.0], tolerance=1.0)], expect=expect)
    model = Model(format=1, channels=["x"], patterns=[pattern])
    result = foreshape.backtest(model, {"y": [0, 0, 1, 0, 0, 1], "X": [0, 5, 0, 5, 0, 0]})
    score = result.patterns[0].outcome.score
    assert (score.predictions, score.hits, score.events) == (2, 1, 2)
    assert "soon against y[1] &gt; 0" in backtest_report(result).html()
    assert "lacks 'y'" in foreshape.backtest(model, {"x": [0, 5]}).notes[0]


def test_warning_later_avoids_the_abandoned_occurrence():
    values, labels = planted([50, 150], 300)
    values[170:190] = 0
    others = trades(foreshape.backtest(bump_model(), values, labels[:1]))["bump"].others
    assert others[0].seen < 0.4 < 0.7 < others[-1].seen
    assert (others[0].precision, others[-1].precision) == (0.5, 1)


def test_reports_keep_names_as_text():
    name = "</script><img src=x>"
    values, labels = planted([50, 150], 300)
    recording, labels = (
        foreshape.recording.as_recording({name: values}),
        [(*labels[0][:2], name), (200, 239, name)],
    )
    model = bump_model(name)
    for report in (
        backtest_report(foreshape.backtest(model, recording, labels), name),
        learning_report(model, recording, labels, source=name),
        learning_report(model, examples=[(name, BUMP)]),
    ):
        page = report.html()
        assert "<img src=x" not in page
        assert "&lt;img src=x&gt;" in page


def test_a_report_of_a_million_ticks_stays_small(mixed):
    values, labels = planted(range(100, 999_000, 400), 1_000_000)
    large = backtest_report(foreshape.backtest(bump_model(), values, labels[5:])).html()
    assert len(large) - len(backtest_report(mixed).html()) < 1_000_000
