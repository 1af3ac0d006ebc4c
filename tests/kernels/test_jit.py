import subprocess
import sys

from foreshape import Recognizer
from foreshape.recognition import compile_kernels
from foreshape_kernels.recognition.rigid import fit as fitting
from foreshape_kernels.recognition.rigid import run
from foreshape_kernels.recognition.rigid.remainder import remainder
from tests.shapes import drawn, stream

WITHOUT_A_CACHE = """
import tempfile

def refuse(*args, **kwargs):
    raise PermissionError("read-only file system")

tempfile.TemporaryFile = refuse  # how numba tries a folder; modes would not stop root

import numpy as np
from foreshape.recognition import prepare
from foreshape_kernels.recognition.resample import prepare_all

print(prepare(np.array([[1.0], [np.nan]]), max_gap=1)[0].sum(), prepare_all.stats.cache_path)
"""


def test_kernels_run_where_no_cache_folder_is_writable():
    done = subprocess.run([sys.executable, "-c", WITHOUT_A_CACHE], capture_output=True, text=True, check=True)
    assert done.stdout.split() == ["2.0", "None"]


def test_a_recognizer_needs_one_compiled_form_for_every_input():
    compile_kernels()
    recognizer = Recognizer(drawn())
    for ticks in (1, 1.5, [1, None], memoryview(b"\0" * 16).cast("d")):
        recognizer.update(ticks)
    recognizer.update([1.0], times=["2026-01-01"])
    assert recognizer.position == 7
    assert len(run.run.signatures) == 1


def test_no_forecast_waits_for_the_compiler():
    compile_kernels()
    assert remainder.signatures
    assert fitting.fit.signatures
    for fit in ("absolute", "level", "level-gain"):
        model = drawn(fit=fit, step=2, tempos=[0.9, 1], trust=1, band=[2])
        assert Recognizer(model).update(stream(0, 1)[0])[0].forecast
    assert len(remainder.signatures) == 1
    assert len(fitting.fit.signatures) == 1
