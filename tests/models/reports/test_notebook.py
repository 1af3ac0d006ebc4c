"""What objects show of themselves, `plot` and `to_frame`. All data is generated."""

import base64
import re
import sys
from pathlib import Path
from xml.etree import ElementTree

import nbformat
import numpy as np
import pandas as pd
import pytest
from nbclient import NotebookClient

import foreshape
from foreshape.recording import as_recording
from foreshape.trainers import tsdm
from tests.shapes import drawn, stream

NAME = "<b>a</b> & b"
VALUES, LABELS = stream(0, 6)
TIMED = as_recording({NAME: VALUES}, 1_700_000_000 + np.arange(len(VALUES)))
MODEL = drawn(model={"channels": [NAME]})
SUBJECTS = {
    "'wave'": lambda: MODEL,
    "1,000,000 ticks": lambda: as_recording({NAME: np.random.default_rng(0).normal(size=1_000_000)}),
    "0 ticks": lambda: as_recording({NAME: []}),
    "from 2023-11-14": lambda: TIMED,
    "precision": lambda: foreshape.backtest(MODEL, TIMED, LABELS),
    "occurs 6 times": lambda: foreshape.discover(TIMED, length=60),
    "Nothing recurs": lambda: foreshape.discover({NAME: np.zeros(99)}),
    "fit a template": lambda: foreshape.segment(TIMED, 60, templates=["double-top"]),
    "watches": lambda: tsdm.train(
        as_recording(VALUES), tsdm.Settings(event="value[1]", permutations=0, jobs=1)
    ),
}


@pytest.mark.parametrize("words", SUBJECTS)
def test_an_object_shows_a_short_summary_and_a_picture(words):
    subject = SUBJECTS[words]()
    text, html = repr(subject), subject._repr_html_()
    assert words in text == str(subject)
    assert len(text) < 3000
    assert len(html) < 80_000
    assert NAME not in html
    picture = ElementTree.fromstring(base64.b64decode(re.search('base64,([^"]+)', html)[1]))
    assert {part.tag.partition("}")[2] for part in picture.iter()} <= {"svg", "path", "text"}
    assert any(len(part.get("d", "")) > 9 for part in picture) == (words != "0 ticks")

    figure = foreshape.plot(subject).to_plotly_json()
    assert "var(--" not in str(figure)
    assert NAME not in str(figure)


def test_a_recording_is_plotted_with_its_alerts_or_matches():
    alerts = foreshape.Recognizer(MODEL).update(VALUES)
    signal, matched, _ = foreshape.plot(pd.Series(VALUES), alerts).data
    assert np.array_equal(signal.y, VALUES)
    assert list(matched.x) == [(start + end) / 2 for start, end, _ in LABELS]
    assert foreshape.plot(VALUES, foreshape.search(VALUES, LABELS[0][:2], top=3)).data[1].name == "match (3)"
    with pytest.raises(foreshape.InputError, match="on a recording"):
        foreshape.plot(MODEL, alerts)
    with pytest.raises(foreshape.InputError, match="is a list from"):
        foreshape.plot(VALUES, LABELS)


def test_each_pattern_has_its_own_row_of_matches():
    alerts = foreshape.Recognizer(MODEL).update(VALUES)
    other = [own.model_copy(update={"pattern": "other"}) for own in alerts if own.status == "matched"][:2]
    names = [own.name for own in foreshape.plot(VALUES, alerts + other).data[1:]]
    assert names == ["other matched (2)", "wave matched (6)", "cancelled warning (0)"]


def test_an_event_model_shows_its_baselines_and_only_the_lags_that_it_reads():
    model = foreshape.tsdm(VALUES + 100, "value[1] > 102", lags=[0, 4], permutations=0, jobs=1)
    centre = foreshape.plot(model).data[1]
    assert list(centre.x) == [0, 4]
    assert min(centre.y) > 90
    wordy = model.training.model_copy(update={"summary": ["A cluster."] * 30 + model.training.summary})
    assert '"as it is now"' in repr(model.model_copy(update={"training": wordy}))


@pytest.mark.parametrize("count", [0, 4])
def test_alerts_become_a_pandas_frame_too(count, monkeypatch):
    alerts = foreshape.Recognizer(MODEL).update(TIMED)[:count]
    frame = foreshape.to_frame(alerts, library="pandas")
    assert list(frame.columns) == foreshape.to_frame(alerts).columns
    assert frame[["start", "time"]].to_numpy().tolist() == [[own.start, own.time] for own in alerts]
    monkeypatch.setitem(sys.modules, "pandas", None)
    with pytest.raises(foreshape.InputError, match="needs pandas"):
        foreshape.to_frame(alerts, library="pandas")


def test_the_example_notebook_runs(tmp_path, service, monkeypatch):
    monkeypatch.setenv("FORESHAPE_URL", service.url)
    notebook = nbformat.read(Path(__file__).parents[3] / "examples" / "discover.ipynb", as_version=4)
    NotebookClient(notebook, timeout=240, resources={"metadata": {"path": tmp_path}}).execute()
    outputs = [output for cell in notebook.cells for output in cell.get("outputs", [])]
    assert sum("<img" in output.get("data", {}).get("text/html", "") for output in outputs) == 4
    assert any("application/vnd.plotly.v1+json" in output.get("data", {}) for output in outputs)
    assert "forming surge" in "".join(output.get("text", "") for output in outputs)
