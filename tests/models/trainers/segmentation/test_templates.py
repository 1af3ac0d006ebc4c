import json

import numpy as np
import pytest

from foreshape import InputError, segment
from foreshape.trainers.segmentation import TEMPLATES, generate, read_templates
from foreshape.trainers.segmentation.fitness import template_weights
from foreshape.trainers.segmentation.settings import Settings


def test_each_of_the_22_is_nearest_to_its_own_drawing():
    assert len(TEMPLATES) == 22
    for name, template in TEMPLATES.items():
        [found] = segment(template.draw(101), 101).segments
        assert (found.template, found.distance < 0.01) == (name, True)


def test_weights_run_from_1_to_2_and_a_tie_gives_1():
    weights = template_weights(list(TEMPLATES.values()), Settings(length=50)).values()
    assert (min(weights), max(weights)) == (1, 2)
    mirrors = [TEMPLATES["bull-flag"], TEMPLATES["bear-flag"]]
    assert template_weights(mirrors, Settings(length=50, weights={"bear-flag": 0.5})) == {
        "bull-flag": 1,
        "bear-flag": 0.5,
    }
    assert set(template_weights(list(TEMPLATES.values()), Settings(length=50, balance=False)).values()) == {1}


def test_templates_from_a_file_are_scaled_and_found(tmp_path):
    drawings = {"vee": [30, 10, 30], "step": [[0, 5], [8, 5.5], [10, 9], [20, 9.5]]}
    path = tmp_path / "templates.json"
    path.write_text(json.dumps({"format": 1, "templates": drawings}), "utf-8-sig")
    vee, step = read_templates(path)
    assert (vee.times, vee.heights, vee.opening) == ((0, 0.5, 1), (1, 0, 1), "down")
    assert (step.times, step.opening) == ((0, 0.4, 0.5, 1), "continuation")
    values, labels = generate(6, (41, 41), templates=drawings)
    found = segment(values, 41, templates=[vee, step, "double-top"])
    assert [(each.start, each.end, each.template) for each in found.segments] == labels


@pytest.mark.parametrize(
    ("drawings", "message"),
    [
        ('{"a": [1, 2]}', "template 'a': it has 2 corners"),
        (json.dumps({"a": list(range(33))}), "33 corners"),
        ('{"a": [1, 1, 1]}', "flat"),
        ('{"a": [1, NaN, 1]}', "numbers"),
        ('{"a": [1, "x", 1]}', "numbers"),
        ('{"a": [[0, 1], [1], [2, 1]]}', "pairs"),
        ('{"a": {"b": 1}}', "pairs"),
        ('{"a": 5}', "pairs"),
        ('{"a": [[0, 1], [2, 0], [2, 1]]}', "times must rise"),
        ('{"a": [0, 1, 0], "a": [1, 0, 1]}', "twice"),
        ('{"\\u001b": [0, 1, 0]}', "printable"),
        ("{}", "not a file of templates"),
        ("{", "not JSON .*line 1"),
        pytest.param("[" * 100_000, "not JSON", id="deep"),
        pytest.param(" " * (1 << 20), "1 MiB", id="huge"),
    ],
)
def test_a_broken_file_is_named_with_its_fault(tmp_path, drawings, message):
    path = tmp_path / "mine.json"
    path.write_text(f'{{"format": 1, "templates": {drawings}}}')
    with pytest.raises(InputError, match=f"mine.json: .*{message}"):
        read_templates(path)


def test_the_generator_labels_what_it_plants():
    values, labels = generate(30, (20, 90), gaps=(0, 15), seed=5)
    assert values.min() == pytest.approx(100)
    for start, end, name in labels:
        assert 20 <= end - start + 1 <= 90
        assert np.corrcoef(values[start : end + 1], TEMPLATES[name].draw(end - start + 1))[
            0, 1
        ] == pytest.approx(1)


def test_noise_and_jolts_have_the_stated_size():
    clean = generate(1, (20_001, 20_001)).values
    noisy = generate(1, (20_001, 20_001), noise=0.03).values
    assert np.std(noisy - clean) / np.ptp(clean) == pytest.approx(0.03, rel=0.03)
    jolts = generate(1, (20_001, 20_001), jolt_chance=0.2, jolt_size=0.05).values / clean - 1
    assert np.mean(jolts != 0) == pytest.approx(0.2, abs=0.01)
    assert (jolts.min(), jolts.max()) == pytest.approx((-0.05, 0.05), abs=0.001)


@pytest.mark.parametrize("wrong", [{"figures": 0}, {"figures": 10**9}, {"lengths": (9, 5)}, {"noise": -1}])
def test_the_generator_refuses_what_it_cannot_make(wrong):
    with pytest.raises(InputError):
        generate(**{"figures": 3} | wrong)
