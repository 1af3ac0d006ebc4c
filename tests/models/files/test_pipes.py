"""A pipe gives each tick as soon as its line has ended, and cannot look ahead."""

import io
import sys
from types import SimpleNamespace

import numpy as np
import pytest

from foreshape.errors import InputError
from foreshape.files import ReadOptions, read, read_chunks


class Drip(io.RawIOBase):
    """Gives one piece for each read, as a slow writer does."""

    def __init__(self, pieces):
        self.pieces = [piece.encode() for piece in pieces]

    def readable(self):
        return True

    def readinto(self, buffer):
        piece = self.pieces.pop(0) if self.pieces else b""
        buffer[: len(piece)] = piece
        return len(piece)


@pytest.fixture
def pipe(monkeypatch):
    def connect(pieces):
        drip = Drip(pieces)
        monkeypatch.setattr(sys, "stdin", SimpleNamespace(buffer=io.BufferedReader(drip)))
        return drip

    return connect


def values(**flags):
    return np.concatenate([chunk.values for chunk in read_chunks("-", ReadOptions(**flags))]).tolist()


@pytest.mark.parametrize(
    ("above", "rows"),
    [
        ([], ["1\n", "2\n", "3\n"]),
        (["x\r"], ["1\r", "2\r", "3\r"]),
        (["Logger 2\n", "time,x\n"], [f"2024-01-0{n},{n}\n" for n in (1, 2, 3)]),
        (["a;b\n"], ["1;0\n", "2,0;0\n", "3;0,5\n"]),
        ([], [f'{{"x": {n}}}\n' for n in (1, 2, 3)]),
        ([], [f"{1_700_000_000 + n},{n}\n" for n in (1, 2, 3)]),
    ],
)
def test_no_tick_waits_for_the_next(above, rows, pipe):
    drip = pipe(above + rows)
    chunks = read_chunks("-")
    for number in (1, 2, 3):
        assert next(chunks).values[:, 0].tolist() == [number]
        assert len(drip.pieces) == 3 - number


def test_lines_may_be_cut_anywhere(pipe, saved):
    text = 'time,x,note\r\n2024-01-01,1.5,"é\r\nb"\r\n\r\n2024-01-02,,c\r\n2024-01-03,3,d\r\nTotal,4.5,\r\n'
    pipe(text)
    np.testing.assert_array_equal(values(), read(saved(text)).values)


def test_a_column_that_starts_empty_is_kept(pipe):
    pipe(["x,y\n1,\n", "2,3\n"])
    np.testing.assert_array_equal(values(), [[1, np.nan], [2, 3]])


def test_ticks_before_a_fault_still_count(pipe):
    for pieces in (["x\n1\n", "2\noops\n3\n"], ["x\n1\n2\noops\n3\n"], ["x\n1\n2\n", "oops\n"]):
        pipe(pieces)
        got = []
        with pytest.raises(InputError, match="standard input: line 4"):
            got.extend(value for chunk in read_chunks("-") for value in chunk.values[:, 0])
        assert got == [1, 2]


@pytest.mark.parametrize(
    ("pieces", "flag", "remedy"),
    [
        (["t,x\n01/01/2024,1\n", "02/01/2024,2\n"], "`date_order=", {"date_order": "dmy"}),
        (["a;b\n1;2\n", "1.234;2\n"], "`decimal=", {"decimal": "comma"}),
        (["t,x\n", *(f"2024-01-0{n},1\n" for n in "4321")], "oldest first", {"row_order": "oldest-first"}),
        (["t,x\n2024-01-02,1\n2024-01-01,1\n"], "oldest first", {"row_order": "oldest-first"}),
    ],
)
def test_what_cannot_be_guessed_takes_a_flag(pieces, flag, remedy, pipe):
    pipe(pieces)
    with pytest.raises(InputError, match=flag):
        values()
    pipe(pieces)
    assert len(values(**remedy)) == "".join(pieces).count("\n") - 1


def test_read_takes_a_pipe_as_a_whole_file(pipe):
    pipe(["t,x\n2024-01-02,2\n", "2024-01-01,1\n"])
    assert read("-").values.tolist() == [[1], [2]]
