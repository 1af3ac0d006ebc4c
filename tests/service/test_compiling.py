"""A first run, with nothing in numba's cache."""

import subprocess
import sys

from foreshape_cli.console import COMPILING
from tests import servers
from tests.models.evaluation.bumps import bump_model
from tests.shapes import elastic_model


def test_only_what_a_model_uses_is_compiled_and_only_once(tmp_path, monkeypatch):
    def compiled():
        """The automata that are in the cache."""
        return {path.parent.name.partition("_")[0] for path in tmp_path.glob("cache/*/run.*")}

    def scan():
        command = [sys.executable, "-m", "foreshape_service", "scan", "data.csv", "--model", "model.json"]
        return subprocess.run(command, cwd=tmp_path, capture_output=True, text=True, check=True).stderr

    bump_model().save(tmp_path / "model.json")
    (tmp_path / "data.csv").write_text("watts\n" + "0\n1\n" * 20)
    elastic = elastic_model().to_json()
    monkeypatch.setenv("NUMBA_CACHE_DIR", str(tmp_path / "cache"))
    assert [scan().count(COMPILING) for _ in range(2)] == [1, 0]
    with servers.service() as service:
        assert compiled() == {"rigid"}
        service.http.put("/v1/models/cycle", content=elastic, timeout=240).raise_for_status()
        assert compiled() == {"rigid", "elastic"}
