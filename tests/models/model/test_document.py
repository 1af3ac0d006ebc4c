import json
from itertools import product

import pytest

import foreshape
from foreshape import InputError
from foreshape.model import parse
from foreshape.model.document import count_fields
from foreshape.recognition import cost
from tests.shapes import drawn


def written(corridor=None, pattern=None, **model):
    corridors = [{"centre": [0, 1, 0], "tolerance": 0.2, **(corridor or {})}]
    return json.dumps(
        {"format": 1, "patterns": [{"name": "blip", "corridors": corridors, **(pattern or {})}], **model}
    )


def test_fields_are_counted_whatever_their_strings_hold():
    for text in map("".join, product(':"\\é', repeat=4)):
        assert count_fields(json.dumps({text: [text, {"a": text}], "b": 1}, indent=1).encode()) == 3
    assert count_fields(b"") == 0


def test_a_short_model_can_be_written_by_hand():
    alerts = foreshape.Recognizer(parse(written())).update([5, 0, 1, 0, 5])
    assert (alerts[-1].status, alerts[-1].start, alerts[-1].end) == ("matched", 1, 3)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("", "Invalid JSON"),
        ("[]", "object"),
        (written(format=3), "newer foreshape"),
        (written(chanels=["x"]), "chanels: Extra inputs"),
        (written(channels=["x", "y"]), "one row per channel"),
        (written({"tolerance": [1, 2]}), "tolerance must be one value, 3 values"),
        (written({"tolerance": [1, -2, 3]}), r"corridors\[0\].tolerance\[1\]: .* 1e-100"),
        (written({"centre": [0, "1", 0]}), r"centre\[1\]: .* number"),
        (written({"centre": [0, float("nan"), 0]}), r"centre\[1\]"),
        (written({"centre": [[0, 1], [0]]}, channels=["x", "y"]), "centre must be"),
        (written({"weight": 0}), "every weight is 0"),
        (written({"rotation": [[[1, 0]]]}), "matrices of 1 by 1"),
        (written({"exponent": 4}, {"fit": "level"}), "needs exponent 2"),
        (written(None, {"gain": [2, 1]}), "lowest, highest"),
        (written(None, {"margins": [2, 0]}), "margins"),
        (written(filters=[{"kind": "recalibrate"}]), "needs a drop"),
    ],
)
def test_a_broken_model_gets_one_message_that_names_the_place(text, message):
    with pytest.raises(InputError, match=message):
        parse(text)


def test_a_model_that_would_cost_too_much_is_refused():
    with pytest.raises(InputError, match="the limit is 500,000"):
        cost(parse(written({"centre": [0] * 10_000}, {"tempos": [1 + n / 200 for n in range(64)]})))


def test_the_version_follows_what_decides_alerts():
    model = drawn()
    assert model.version == model.model_copy(update={"name": "other"}).version
    assert model.version != model.model_copy(update={"max_gap": 9}).version


def test_files_that_cannot_be_read_or_written_are_named(tmp_path):
    with pytest.raises(InputError, match=r"absent\.json: cannot read"):
        foreshape.load(tmp_path / "absent.json")
    with pytest.raises(InputError, match="cannot write"):
        drawn().save(tmp_path / "absent" / "model.json")
    assert not list(tmp_path.iterdir())
