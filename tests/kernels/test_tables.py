"""Tables that go by address, against NumPy's own indexing."""

from typing import NamedTuple

import numba
import numpy as np
import pytest

from foreshape_kernels.compiler import KernelCompiler
from foreshape_kernels.jit import inlined
from foreshape_kernels.tables import by_address


@by_address
class Pair(NamedTuple):
    source: np.ndarray
    target: np.ndarray


@inlined
def move(pair, i, j, k):
    pair.target[k, j, i] = pair.source[i, j, k] + pair.source[i][-1, k]


@numba.njit(_nrt=False, pipeline_class=KernelCompiler)
def move_all(pair):
    for i in range(len(pair.source)):
        for j in range(pair.source.shape[1]):
            for k in range(pair.source.shape[2]):
                move(pair, i, j, k)


def test_elements_and_rows_are_those_of_the_arrays():
    pair = Pair(np.arange(24).reshape(2, 3, 4), np.zeros((4, 3, 2)))
    move_all(pair)
    np.testing.assert_equal(pair.target, (pair.source + pair.source[:, -1:]).T)


def test_a_table_that_is_not_contiguous_is_refused():
    with pytest.raises(TypeError, match="contiguous"):
        numba.typeof(Pair(np.zeros((2, 3, 4))[:, :, ::2], np.zeros((2, 3, 2))))
