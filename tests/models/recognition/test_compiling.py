import numba

from foreshape.recognition.compiling import on_compiling


def test_compiling_is_told_once_and_running_is_not():
    told, (double, halve) = [], map(numba.njit, (lambda x: 2 * x, lambda x: x / 2))
    for _ in range(2):
        with on_compiling(lambda: told.append("compiling")):
            assert halve(double(3)) == 3
    assert told == ["compiling"]
