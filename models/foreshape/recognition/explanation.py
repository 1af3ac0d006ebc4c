"""Why a model did not match a stretch that it should have."""

import numpy as np

from foreshape.errors import InputError
from foreshape.model import Model
from foreshape.recognition.elastic import explanation as elastic
from foreshape.recognition.parts import parts_of
from foreshape.recognition.resample import samples_of, timing_of
from foreshape.recognition.rigid import explanation as rigid
from foreshape.recognition.view import Explanation
from foreshape_kernels.recognition.layout import Doubles, Integers


def explain(
    model: Model, values: Doubles, times: Integers | None, pattern: str, start: int, end: int
) -> Explanation:
    """Follow the paths of `pattern` that begin near tick `start` through the stretch up to tick `end`."""
    for part in parts_of(model):
        for p, own in enumerate(part.patterns):
            if own.name == pattern:
                samples = samples_of(values, times, filters=model.filters, **timing_of(model))
                first, stop = np.searchsorted(samples.last, [start, end + 1]).tolist()
                explained = elastic.explain if own.elastic else rigid.explain
                return explained(part, p, samples.values, first, stop)
    raise InputError(f"the model has no pattern {pattern!r}")
