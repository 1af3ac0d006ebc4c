"""Compression loses no bit, and its format is the one that a slow reader of the description expects."""

import struct

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from foreshape_service.store.blocks import compress, decompress, split
from foreshape_service.store.failures import UnfitStore
from foreshape_service.store.records import NO_TIME

EPOCH = 1_700_000_000 * 10**9


def bits_of(value):
    return struct.unpack("<q", struct.pack("<d", value))[0]


def wrapped(number):
    return (number + 2**63) % 2**64 - 2**63


def read_slowly(block):
    """The format, with Python's own integers."""
    count, columns = struct.unpack_from("<IH", block)
    rest = int.from_bytes(block[6:], "little")

    def take(width):
        nonlocal rest
        rest, number = divmod(rest, 2**width)
        return number

    def sequence(length):
        members, least = [], 0
        while len(members) < length:
            half, is_negative = divmod(take(take(7)), 2)
            least, width = least + (-half - 1 if is_negative else half), take(7)
            members += [wrapped(least + take(width)) for _ in range(min(32, length - len(members)))]
        return members

    def rank(bits):
        return bits if bits >= 0 else -1 - (bits + 2**63)

    table = []
    for column in range(columns):
        power, totals = 10 ** take(4), [wrapped(take(64))]
        for step in sequence(count - 1):
            totals.append(wrapped(totals[-1] + step * (1 if column else power)))
        for row, error in enumerate(sequence(count) if column else ()):
            rounded = rank(bits_of(totals[row] / power))
            missing = wrapped(bits_of(np.nan) - rounded)
            totals[row] = rank(wrapped(rounded + {2: missing, missing: 2}.get(error, error)))
        table.append(totals)
    assert rest == 0
    return np.array(table, np.int64).T.tobytes()


ANY_BITS = st.integers(-(2**63), 2**63 - 1)
EDGES = st.sampled_from([0.0, -0.0, np.nan, -np.nan, np.inf, 5e-324, 1e-323, 2.0**53, -1.7e308, 0.1 + 0.2])
DECIMALS = st.builds(
    lambda whole, digits: whole / 10**digits, st.integers(-(10**6), 10**6), st.integers(0, 11)
)
NEIGHBOURS = st.builds(lambda value, off: wrapped(bits_of(value) + off), DECIMALS | EDGES, st.integers(-3, 3))
VALUES = [ANY_BITS, NEIGHBOURS, DECIMALS.map(bits_of), (DECIMALS | EDGES | st.floats()).map(bits_of)]
TIMES = [ANY_BITS, st.just(NO_TIME) | st.integers(0, 99).map(lambda step: EPOCH + step * 10**7)]


@st.composite
def tables(draw):
    count = draw(st.sampled_from([1, 2, 3, 32, 33, 34, 70]))
    kinds = [draw(st.sampled_from(TIMES)), *draw(st.lists(st.sampled_from(VALUES), min_size=1, max_size=3))]
    return np.array([draw(st.lists(kind, min_size=count, max_size=count)) for kind in kinds], np.int64).T


@settings(max_examples=300)
@given(tables())
def test_every_bit_comes_back(table):
    block = compress(table.tobytes(), 8 * table.shape[1])
    assert decompress(block) == read_slowly(block) == table.tobytes()


@pytest.mark.parametrize("count", [1, 31, 1024, 5000])
def test_random_bits_come_back_and_grow_at_most_twofold(count):
    packed = np.random.default_rng(count).bytes(count * 8 * 65)
    block = compress(packed, 8 * 65)
    assert decompress(block) == packed
    assert len(block) < 2 * len(packed) + 8 * 65


@pytest.mark.parametrize(
    ("spoil", "most_bytes"),
    [
        (lambda values: values, 1.2),
        (lambda values: np.rint(values * 100) * 0.01, 1.5),
        (lambda values: np.where(np.arange(len(values)) % 3, values, np.nan), 1.6),
        (lambda values: values.astype(np.float32).astype(float), 8.2),
    ],
)
def test_readings_with_two_decimals_take_about_a_byte(spoil, most_bytes):
    values = spoil(np.random.default_rng(0).normal(0, 0.2, 1024).round(2))  # with -0.0 among them
    packed = np.c_[EPOCH + 10**9 * np.arange(1024), values.view(np.int64)].tobytes()
    assert len(block := compress(packed, 16)) < most_bytes * 1024
    assert decompress(block) == packed


def test_blocks_follow_each_other_and_know_their_latest_time():
    table = np.random.default_rng(0).integers(0, 10**6, (2500, 3))
    blocks = list(split(table.tobytes(), 24, 3000))
    assert [(own.stop, own.ticks) for own in blocks] == [(1333, 833), (2166, 833), (3000, 834)]
    assert blocks[1].latest == table[833:1666, 0].max()
    assert b"".join(decompress(own.data) for own in blocks) == table.tobytes()


def test_a_block_that_is_cut_short_or_claims_too_much_is_refused():
    block = compress(np.random.default_rng(0).bytes(1600), 16)
    for damaged in (block[:-8], block[:14], b"\xff" * 4 + block[4:]):
        with pytest.raises(UnfitStore, match="damaged"):
            decompress(damaged)
