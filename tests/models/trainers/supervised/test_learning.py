import numpy as np
import pytest

import foreshape
from foreshape import InputError
from foreshape.evaluation import judge, mean_f1
from tests.shapes import ramps, stream, wave


def scan(model, values, times=None):
    return foreshape.Recognizer(model).update(values, times)


def test_several_labels_with_imprecise_marks_and_uneven_stretching():
    def recorded(seed, count):
        values, labels = stream(seed, count, shapes=(wave, ramps), tempo=0.2)
        rows = np.arange(len(values))
        return np.interp(rows + 3 * np.sin(rows / 11), rows, values), labels

    (values, labels), (live, live_labels) = recorded(0, 8), recorded(1, 15)
    slips = np.random.default_rng(0).integers(-6, 7, (len(labels), 2))
    model = foreshape.learn(
        values, [(s + a, e + b, name) for (s, e, name), (a, b) in zip(labels, slips, strict=True)]
    )
    assert model.exclusive
    assert mean_f1(scan(model, live), live_labels, "matched") == 1
    assert mean_f1(scan(model, live), live_labels, "forming") >= 0.95
    figures = model.training.figures["held_out"]["patterns"]["wave"]
    assert figures["matched"] == {"precision": 1, "recall": 1, "false_alarms": 0}
    assert figures["forming"]["seen"] < 0.75


def test_forecasts_beat_the_last_value_and_their_bands_hold():
    model = foreshape.learn(*stream(0, 24, tempo=0.15))
    forecast = model.training.figures["held_out"]["patterns"]["wave"]["forecast"]
    assert forecast["error_over_last_value"] < 0.7
    assert 0.75 < forecast["coverage"] < 1


@pytest.mark.parametrize("marked", [1, 4, 10])
def test_forgotten_marks_are_listed_and_do_no_harm(marked):
    (values, labels), (live, live_labels) = stream(0, 12), stream(1, 12)
    model = foreshape.learn(values, labels[:marked])
    listed = sorted(own["start"] for own in model.training.figures["look_alikes"])
    assert listed == pytest.approx([start for start, _, _ in labels[marked:]], abs=6)
    assert mean_f1(scan(model, live), live_labels, "matched") == 1
    assert ("proves little" in " ".join(model.training.summary)) or marked == 10


def test_a_rejected_look_alike_is_turned_down():
    def notched(length):
        return wave(length) + 0.7 * np.exp(-(((np.linspace(0, 1, length) - 0.45) / 0.05) ** 2))

    (values, labels), (live, live_labels) = (stream(seed, 3, shapes=(wave, notched)) for seed in (0, 1))
    plain = foreshape.learn(values, labels[:1])
    strict = foreshape.learn(values, labels[:1], rejected=[label[:2] for label in labels[1::2]])
    assert [
        len(judge(scan(model, live), live_labels, "wave", "matched").false_alarms)
        for model in (plain, strict)
    ] == [3, 0]
    assert judge(scan(strict, live), live_labels, "wave", "matched").recall == 1


def test_the_level_counts_where_the_marks_say_so():
    def recorded(seed):
        values, labels = stream(seed, 24)
        for (_, end, _), (start, _, _) in zip(labels[0::2], labels[1::2], strict=True):
            values[(end + start) // 2 : start + 90] += 8
        return values, labels[0::2]

    (values, labels), (live, live_labels) = recorded(0), recorded(1)
    model = foreshape.learn(values, labels)
    assert model.patterns[0].fit == "absolute"
    assert mean_f1(scan(model, live), live_labels, "matched") == 1


def test_by_default_a_shape_is_found_at_another_level_and_size():
    live, labels = stream(1, 10)
    assert mean_f1(scan(foreshape.learn(*stream(0, 6)), 500 + 1.5 * live), labels, "matched") == 1


def test_a_pulse_marked_exactly_is_known_by_its_edges():
    def pulse(length):
        return np.full(length, 3.0)

    model = foreshape.learn(*stream(0, 8, shapes=(pulse,), tempo=0.2))
    live, labels = stream(1, 15, shapes=(pulse,), tempo=0.2)
    assert mean_f1(scan(model, live), labels, "matched") == 1
    assert mean_f1(scan(model, live), labels, "forming") >= 0.9


def test_warnings_come_as_early_as_asked():
    (values, labels), (live, live_labels) = stream(0, 5), stream(1, 8)

    def seen(warn):
        hits = judge(
            scan(foreshape.learn(values, labels, warn=warn), live), live_labels, "wave", "forming"
        ).hits
        return [hit.seen for hit in hits]

    assert max(seen("early")) < 0.5 < 0.6 < min(seen("safe"))
    assert seen("never") == []


def test_favouring_precision_or_recall_moves_the_threshold():
    values, labels = stream(0, 5, noise=0.6)
    live = stream(1, 60, noise=1.1)[0]
    models = [
        foreshape.learn(values, labels, favour=favour, warn="never") for favour in ("precision", "recall")
    ]
    fewer, more = (len(scan(model, live)) for model in models)
    assert fewer < more


def test_flags_override_the_choices():
    chosen = {
        "step": 3,
        "tempos": [1.0, 1.2],
        "gain": (0.9, 1.1),
        "corridors": 2,
        "threshold": 0.4,
        "max_gap": 2,
    }
    model = foreshape.learn(*stream(0, 5), check=False, **chosen)
    (pattern,) = model.patterns
    found = (
        pattern.step,
        pattern.tempos,
        pattern.gain,
        len(pattern.corridors),
        pattern.thresholds.matched,
        model.max_gap,
    )
    assert found == tuple(chosen.values())
    assert model.checks == []


def test_absolute_corridors_hold_every_example_and_lean_to_their_side():
    random = np.random.default_rng(0)
    examples = [wave() + random.exponential(1) ** 2 for _ in range(30)]
    model = foreshape.learn(
        examples=[("w", e) for e in examples], check=False, fit="absolute", step=1, corridors=1
    )
    centre, below, above = (
        model.patterns[0].corridors[0].table(f) for f in ("centre", "tolerance", "right_tolerance")
    )
    np.testing.assert_allclose(centre[0], np.mean(examples, axis=0), atol=1e-9)
    assert ((centre - below < examples) & (examples < centre + above)).all()
    assert (above > 2 * below).all()


def test_rotated_sets_follow_channels_that_move_together():
    random = np.random.default_rng(0)
    shape = np.column_stack([wave(), ramps()])
    examples = [("w", shape + random.normal(0, 1) + random.normal(0, 0.02, shape.shape)) for _ in range(30)]

    def membership(rotate, lift):
        model = foreshape.learn(
            examples=examples, check=False, fit="absolute", rotate=rotate, corridors=1, tempos=[1]
        )
        recognizer = foreshape.Recognizer(model)
        recognizer.update(shape + lift)
        return recognizer.state()[0].mu[-1]

    assert membership(False, [1, -1]) == pytest.approx(membership(False, [1, 1]), abs=0.1)
    assert membership(True, [1, -1]) < 0.5 * membership(True, [1, 1])


def test_a_period_makes_the_rate_of_ticks_irrelevant():
    def sent(seed, count, rate):
        values, labels = stream(seed, count)
        seconds = np.sort(np.random.default_rng(seed).uniform(0, len(values) - 1, rate * len(values)))
        rows = [(*np.searchsorted(seconds, [start, end]).tolist(), name) for start, end, name in labels]
        return np.interp(seconds, np.arange(len(values)), values), 1.7e9 + seconds, rows

    (values, times, labels), (live, live_times, live_labels) = sent(0, 6, 2), sent(1, 10, 7)
    model = foreshape.learn(values, labels, times=times, period=1.0)
    assert mean_f1(scan(model, live, live_times), live_labels, "matched") == 1
    assert model.training.figures["held_out"]["false_alarms_per"] == "hour"


def test_the_state_of_a_pattern_stays_within_256_kb():
    values, labels = stream(0, 5, tempo=0.6)
    model = foreshape.learn(np.tile(values[:, None], 12), labels, check=False, fit="level-gain")
    assert foreshape.Recognizer(model).nbytes <= 256_000


@pytest.mark.parametrize(
    ("labels", "choices", "message"),
    [
        ([], {}, "mark between 1 and"),
        ([(0, 9999, "a")], {}, "outside|rows"),
        ([(5, 6, "a")], {}, "2 sample"),
        ([(100, 160, "a")], {}, "mostly missing"),
        ([(0, 60, "a")], {"period": 1.0}, "needs ticks with times"),
        ([(0, 60, "a")], {"step": 50}, "1 stage"),
        ([(0, 60, "a")], {"warn": "soon"}, "warn should be"),
        ([(0, 60, "a")], {"rotate": True, "fit": "level"}, "absolute values only"),
        ([(0, 60, "a")], {"stages": 4}, "no setting 'stages'"),
        (None, {}, "either a recording and its labels, or examples"),
    ],
)
def test_bad_input_gets_a_message_that_names_the_cause(labels, choices, message):
    with pytest.raises(InputError, match=message):
        foreshape.learn(np.append(np.arange(100.0), [np.nan] * 100), labels, **choices)


@pytest.mark.parametrize("check", [True, False])
@pytest.mark.parametrize("values", [np.zeros(40), np.arange(40.0), np.tile([0.0, 1.0], 20)])
@pytest.mark.parametrize(
    "labels", [[(0, 39, "a")], [(0, 2, "a"), (37, 39, "b")], [(5, 20, "a"), (5, 20, "b")]]
)
def test_degenerate_recordings_still_give_a_model_that_loads(values, labels, check):
    model = foreshape.learn(values, labels, check=check)
    assert foreshape.model.parse(model.to_json()) == model


def test_marks_that_the_model_itself_misses_are_named():
    short, labels = stream(0, 4, length=20)
    long, ((start, end, name),) = stream(1, 1, length=400)
    odd = (len(short) + start, len(short) + end, name)
    model = foreshape.learn(np.concatenate([short, long]), [*labels, odd], warn="never", automaton="rigid")
    assert f"misses 1 of its own 5 marks: rows {odd[0]}-{odd[1]}." in " ".join(model.training.summary)


def test_train_keeps_later_rows_out_of_the_model_and_reports_on_them():
    values, labels = stream(0, 9)
    stop = labels[4][0] - 10
    model = foreshape.learn(values, labels, train=stop, warn="never")
    assert model.version == foreshape.learn(values[:stop], labels[:4], warn="never").version
    assert model.training.figures["held_out"]["patterns"]["wave"]["occurrences"] == 5
