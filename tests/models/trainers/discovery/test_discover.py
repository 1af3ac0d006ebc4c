"""All data is generated."""

import json
from dataclasses import replace

import numpy as np
import pytest
from scipy.signal import lfilter

import foreshape
from foreshape.evaluation import mean_f1
from foreshape.files import read_labels, read_several
from foreshape.recording import as_recording
from foreshape.trainers.discovery import Motif, Settings, find_motifs, signal_of
from foreshape.trainers.discovery.live import with_matches
from tests.contract import check_model
from tests.shapes import drawn, ramps, stream, wave


def first_pass(values, times=None, rate_of=(), **settings):
    return find_motifs(signal_of(as_recording(values, times), None, rate_of), Settings(**settings))


def names_found(motifs, labels):
    """For each pattern, the label of which it has all occurrences and no others, or else None."""

    def is_of(motif, name):
        spans = [own[:2] for own in labels if own[2] == name]
        return len(spans) == len(motif.occurrences) and all(
            min(b, d) - max(a, c) >= (max(b, d) - min(a, c)) / 2
            for (a, b), (c, d) in zip(spans, motif.occurrences, strict=True)
        )

    return [next((name for *_, name in labels if is_of(motif, name)), None) for motif in motifs]


@pytest.mark.parametrize("length", [24, 90, 400])
def test_one_shape_at_uneven_tempo_on_a_drifting_level_is_one_pattern(length):
    values, labels = stream(length, 10, length=length, tempo=0.2)
    drift = np.random.default_rng(0).normal(0, 0.3 / np.sqrt(length), len(values)).cumsum()
    assert names_found(first_pass(1e6 + values + drift), labels) == ["wave"]


def test_two_shapes_are_told_apart_and_the_commoner_comes_first():
    values, labels = stream(1, 6, shapes=(ramps, wave, ramps), tempo=0.15)
    assert names_found(first_pass(values), labels) == ["ramps", "wave"]
    assert len(first_pass(values, patterns=1)) == 1


def test_shapes_that_differ_in_a_detail_are_split():
    def notched(length):
        return wave(length) - 1.2 * np.exp(-((np.linspace(-4, 12, length) * 1.5) ** 2))

    values, labels = stream(2, 12, shapes=(wave, notched), noise=0.04)
    assert set(names_found(first_pass(values), labels)) == {"wave", "notched"}


@pytest.mark.parametrize(("quiet", "least", "most"), [(0.4, 190, 210), (0, 70, 130)], ids=["cycle", "pause"])
def test_a_cycle_is_found_whole_and_a_pause_is_no_part_of_one(quiet, least, most):
    random = np.random.default_rng(0)
    halves = [
        (wave(size), quiet * np.sin(np.linspace(0, 2 * np.pi, size))) for size in random.integers(95, 106, 20)
    ]
    values = np.concatenate([half for both in halves for half in both])
    [motif] = first_pass(values + random.normal(0, 0.05, len(values)))
    assert len(motif.occurrences) >= 18
    assert least <= np.median(np.diff(motif.occurrences)) <= most


def test_a_shape_in_one_channel_is_found_among_noise_gaps_and_an_outlier():
    values, labels = stream(3, 10)
    values[[labels[2][0] + 9, 30]] = np.nan, 1e12
    noise = np.random.default_rng(0).normal(0, 500, (len(values), 2))
    table = {
        "row": np.arange(len(values)),
        "a": noise[:, 0],
        "b": values,
        "c": noise[:, 1],
        "d": values * np.nan,
    }
    assert names_found(first_pass(table), labels) == ["wave"]


def test_occurrences_that_learn_would_refuse_for_a_missing_channel_are_left_out():
    values, labels = stream(3, 8)
    other = np.random.default_rng(0).normal(size=len(values))
    other[labels[-1][0] - 20 :] = np.nan
    assert names_found(first_pass({"a": values, "b": other}), labels[:-1]) == ["wave"]


def test_a_shape_of_many_ticks_and_few_cells_keeps_the_gaps_that_the_search_bridged():
    values, labels = stream(3, 20, length=190, noise=0.02)
    seconds = 1_700_000_000 + np.arange(len(values))
    values[np.arange(len(values)) % 40 >= 10] = np.nan
    result = foreshape.discover(values, times=seconds, period=10, hold=0, length=19)
    assert result.model.max_gap == 5
    assert len(result.labels) >= len(labels) / 2


def test_a_short_shape_with_most_values_missing_still_gives_a_model():
    values, labels = stream(3, 20, length=19, noise=0.02)
    values[np.arange(len(values)) % 4 > 0] = np.nan
    result = foreshape.discover(values, length=19)
    assert result.model.max_gap == 5
    assert len(result.labels) >= len(labels) / 2


def test_a_rare_event_with_one_tall_part_is_found_whole():
    random, parts, labels = np.random.default_rng(0), [], []
    for _ in range(12):
        lengths = random.uniform(0.7, 1.3, 8) * [40, 25, 100, 20, 60, 20, 60, 30]
        event = np.repeat([100, 2000, 100, 300, 50, 300, 50, 400], lengths.astype(int))
        parts += [np.zeros(random.integers(3000, 5000)), event * random.uniform(0.7, 1.3, len(event))]
        stop = sum(map(len, parts))
        labels.append((stop - len(event), stop - 1, "wash"))
    assert names_found(first_pass(np.concatenate([*parts, np.zeros(999)])), labels)[0] == "wash"


def test_a_burst_of_vibration_is_found_by_its_envelope():
    envelope, labels = stream(4, 8, shapes=(np.hanning,), length=400, noise=0)
    values = (0.02 + envelope) * np.random.default_rng(0).normal(size=len(envelope))
    assert names_found(first_pass(values), labels) == ["hanning"]


def test_a_long_recording_is_searched_whole_though_seeds_come_from_an_excerpt():
    values, labels = stream(5, 8, length=40)
    idle = np.random.default_rng(0).normal(0, 0.08, 40_000)
    later = [
        (start + len(values) + len(idle), end + len(values) + len(idle), name) for start, end, name in labels
    ]
    [motif] = first_pass(np.concatenate([values, idle, values]), length=40)
    assert names_found([motif], labels + later) == ["wave"]


def test_uneven_ticks_and_counters_are_compared_in_time():
    values, labels = stream(6, 10, length=120)
    assert names_found(first_pass((values + 5).cumsum(), rate_of=["value"]), labels) == ["wave"]
    random = np.random.default_rng(0)
    kept = np.flatnonzero(
        random.random(len(values)) < np.repeat(random.uniform(0.2, 1, 99), 60)[: len(values)]
    )
    placed = [(*np.searchsorted(kept, own[:2]), own[2]) for own in labels]
    assert names_found(first_pass(values[kept], kept), placed) == ["wave"]


@pytest.mark.parametrize("seed", range(2))
@pytest.mark.parametrize("pole", [0, 0.9, 1], ids=["white", "red", "walk"])
def test_nothing_is_found_in_noise(pole, seed):
    noise = np.random.default_rng(seed).normal(size=(4000, 1 + seed))
    assert first_pass(lfilter([1], [1, -pole], noise, axis=0)) == []


NOISES = {
    "a walk of prices": lambda random: np.exp(random.normal(0, 0.03, 8000).cumsum()),
    "a walk of rare jumps": lambda random: (random.normal(size=8000) * (random.random(8000) < 0.03)).cumsum(),
    "rare counts": lambda random: 1.0 * random.poisson(0.1, 8000),
}


@pytest.mark.parametrize("kind", NOISES)
def test_little_is_found_in_noise_that_is_sparse_or_changes_its_size(kind):
    assert sum(bool(first_pass(NOISES[kind](np.random.default_rng(seed)))) for seed in range(6)) <= 1


@pytest.mark.parametrize("even", [True, False], ids=["even", "uneven"])
@pytest.mark.parametrize(("often", "seconds"), [(0.02, 600), (0.003, 600), (0.001, 50_000)])
@pytest.mark.parametrize("pole", [0, 1], ids=["white", "walk"])
def test_outages_are_no_shape(pole, often, seconds, even):
    random = np.random.default_rng(0)
    steps = np.where(random.random(4000) < often, seconds, 1 if even else random.uniform(0.2, 1.8, 4000))
    result = foreshape.discover(lfilter([1], [1, -pole], random.normal(size=4000)), times=steps.cumsum())
    assert result.patterns == []
    assert f"Took {(steps[1:] == seconds).sum()} long pauses for missing data" in " ".join(result.summary())


def test_a_shape_is_found_between_outages_and_never_across_one():
    values, labels = stream(10, 12)
    steps = np.ones(len(values))
    steps[[labels[3][0] + 30, labels[6][0] - 25, labels[9][1] + 25]] = 86_400
    assert names_found(first_pass(values, steps.cumsum()), labels[:3] + labels[4:]) == ["wave"]


@pytest.mark.parametrize("rests", ["at one level", "anywhere"])
def test_the_silences_of_a_sensor_that_reports_on_change_are_no_outages(rests):
    times = np.arange(40_000)
    values = np.where(times % 4000 < 200, wave(200)[times % 200], 0.0)
    if rests == "anywhere":
        values = values + np.where(times % 4000 < 3000, 1 - np.exp(-(times % 4000) / 300), 1) + times // 4000
    values = np.round(values / 0.05) * 0.05
    kept = np.flatnonzero(np.diff(values, prepend=np.nan) != 0)
    notes = " ".join(signal_of(as_recording(values[kept], kept), None, ()).notes)
    assert "a value holds" in notes
    assert "pause" not in notes


def test_a_short_shape_between_long_silences_keeps_its_length():
    random = np.random.default_rng(0)
    starts = random.integers(1500, 2500, 8).cumsum()
    times = 60 * (starts[:, None] + np.arange(61)).ravel()
    values = np.concatenate([np.append(5 + wave(60) + random.normal(0, 0.05, 60), 0) for _ in starts])
    [motif] = first_pass(values, times)
    assert len(motif.occurrences) >= 6
    assert all(50 * 60 <= times[end] - times[start] <= 60 * 60 for start, end in motif.occurrences)


def test_a_given_hold_bridges_long_pauses():
    values, _ = stream(10, 4)
    steps = np.ones(len(values))
    steps[[100, 300]] = 900
    own, held = (signal_of(as_recording(values, steps.cumsum()), None, (), hold=hold) for hold in (None, 999))
    assert (np.isnan(own.values).sum(), np.isnan(held.values).sum()) == (2, 0)


@pytest.mark.parametrize(
    "values", [np.full(500, 7.0), np.arange(500.0), [1.0, 2.0], np.repeat([0.0, 1.0], 300)]
)
def test_a_recording_without_shapes_has_no_model(values):
    result = foreshape.discover(values)
    assert (result.patterns, result.labels, result.model) == ([], [], None)
    assert "Nothing recurs" in result.summary()[-1]


def test_the_model_runs_live_on_another_stream():
    shares = []
    values, _ = stream(7, 6)
    live, labels = stream(8, 8)
    alerts = check_model(
        lambda: foreshape.discover(values, length=60, progress=lambda _, s: shares.append(s)).model, live
    )
    assert mean_f1(alerts, [(start, end, "pattern-1") for start, end, _ in labels], "matched") == 1
    assert shares[: len(shares) // 2] == sorted(shares[: len(shares) // 2]) != []


def test_the_recogniser_adds_what_was_missed_unless_it_mostly_disagrees():
    values, labels = stream(9, 8)
    alerts, spans = foreshape.Recognizer(drawn()).update(values), [own[:2] for own in labels]
    assert names_found(with_matches([Motif("wave", spans[:6], 9)], alerts, len(values)), labels) == ["wave"]
    assert with_matches([Motif("wave", spans[:3], 9)], alerts, len(values))[0].occurrences == spans[:3]


def test_the_marks_of_several_files_are_read_back_as_they_were_found(tmp_path):
    (tmp_path / "runs").mkdir()
    for seed, name in enumerate(["=a.csv", "b.csv"]):
        np.savetxt(tmp_path / "runs" / name, stream(seed, 4)[0], header="load", comments="")
    recording = read_several(tmp_path / "runs")
    result = foreshape.discover(recording, length=60)
    result.save_labels(tmp_path / "marks.csv")
    assert read_labels(tmp_path / "marks.csv", recording) == result.labels
    assert len(result.labels) == 8
    assert ",=" not in (tmp_path / "marks.csv").read_text()
    assert json.loads(result.to_json())["patterns"][0]["occurrences"][-1]["file"].endswith("b.csv")
    replace(result, patterns=[]).save_labels(tmp_path / "marks.csv")
    assert (tmp_path / "marks.csv").read_text() == "start,end,label,file\n"


@pytest.mark.parametrize(
    ("values", "settings", "words"),
    [
        ([], {}, "empty"),
        ([None] * 99, {}, "no values"),
        (np.zeros((9, 65)), {}, "64 channels"),
        (np.zeros(99), {"length": 50}, "24 at most"),
        (np.zeros(99), {"length": 2}, "greater than or equal to 8"),
        (np.zeros(99), {"patterns": 33}, "less than or equal to 32"),
        (np.zeros(99), {"period": 1}, "needs ticks with times"),
        (np.zeros(99), {"rate_of": ["kwh"]}, "no column 'kwh'"),
    ],
)
def test_bad_input_is_refused(values, settings, words):
    with pytest.raises(foreshape.InputError, match=words):
        foreshape.discover(values, **settings)
