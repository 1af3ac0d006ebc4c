import subprocess
import sys

from foreshape.recognition import compile_kernels
from foreshape_kernels.recognition import run

WITHOUT_A_CACHE = """
import tempfile

def refuse(*args, **kwargs):
    raise PermissionError("read-only file system")

tempfile.TemporaryFile = refuse  # how numba tries a folder; modes would not stop root

import numpy as np
from foreshape.recognition import prepare
from foreshape_kernels.recognition.prepare import prepare_all

print(prepare(np.array([[1.0], [np.nan]]), max_gap=1)[0].sum(), prepare_all.stats.cache_path)
"""


def test_kernels_run_where_no_cache_folder_is_writable():
    done = subprocess.run([sys.executable, "-c", WITHOUT_A_CACHE], capture_output=True, text=True, check=True)
    assert done.stdout.split() == ["2.0", "None"]


def test_a_recognizer_needs_one_compiled_form_for_every_input():
    from foreshape import Recognizer
    from tests.shapes import drawn

    compile_kernels()
    recognizer = Recognizer(drawn())
    for ticks in (1, 1.5, [1, None], memoryview(b"\0" * 16).cast("d")):
        recognizer.update(ticks)
    recognizer.update([1.0], times=["2026-01-01"])
    assert recognizer.position == 7
    assert len(run.run.signatures) == 1
