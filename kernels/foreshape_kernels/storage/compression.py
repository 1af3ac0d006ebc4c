"""Lossless compression of ticks. This is part of the stored format.

A tick is a row of int64: its time, then the bits of each channel's double. Each column becomes a
power of ten and sequences of small integers:

- Times become their steps, in units of that power.
- A value is rounded to that many decimals, which gives a whole number. The first sequence has the steps
  of those. The second has each value's error: how many doubles it lies from its rounded one. So any
  double comes back, and one with few decimals has the error 0.

A column is its exponent, its first time or whole number, and its sequences. A sequence goes in groups:
the group's least member as a change from the group before, a width, and each member's excess over the
least in that many bits. Bits fill words from the low end. All sums wrap around.
"""

import numpy as np
from numpy.typing import NDArray

from foreshape_kernels.jit import compiled_bare, inlined

Integers = NDArray[np.int64]

GROUP = 32  # an outlier widens only its own group

_POWERS = 10 ** np.arange(10)
_EXPONENT_BITS, _WIDTH_BITS = 4, 7
_NEAR = 2.0**-50  # a few roundings, as in 3 * 0.1
_MOST_WHOLE = 2.0**53
_MAGNITUDE = 2**63 - 1
_MISSING = 0x7FF8 << 48  # the usual NaN
_MISSING_ERROR = 2  # it trades errors with the double that has this one


@inlined
def _mask(width: int) -> int:
    return (1 << width) - 1 if width < 64 else -1


@inlined
def _put(words: Integers, at: int, number: int, width: int) -> int:
    word, used = at >> 6, at & 63
    words[word] |= number << used
    words[word + 1] = (number >> 1 & _MAGNITUDE) >> (63 - used)
    return at + width


@inlined
def _get(words: Integers, at: int, width: int) -> int:
    word, used = min(at >> 6, len(words) - 2), at & 63  # damaged data must not lead outside
    low = words[word] >> used & _mask(64 - used)
    return int((low | words[word + 1] << 1 << (63 - used)) & _mask(width))


@inlined
def _width(number: int) -> int:
    width = 64 if number < 0 else 0
    while number > 0:
        number, width = number >> 1, width + 1
    return width


@inlined
def _rank(bits: int) -> int:
    """The place of a double among all, with -0.0 just below 0.0. It is its own inverse."""
    return bits ^ (bits >> 63 & _MAGNITUDE)


@inlined
def _rounded(whole: int, power: int) -> int:
    return _rank(np.float64(whole / power).view(np.int64))  # type: ignore[arg-type]


@inlined
def _traded(error: int, rounded: int) -> int:
    """Gives a missing value a small error. It is its own inverse."""
    missing = _MISSING - rounded
    return _MISSING_ERROR if error == missing else missing if error == _MISSING_ERROR else error


@compiled_bare
def compress(ticks: Integers, columns: int, scratch: Integers, words: Integers) -> int:
    """Write one or more ticks into `words`, and return how many bits they took.

    `scratch` has two places for each tick. The first of the `words` is 0.
    """
    count, at = len(ticks) // columns, 0
    for column in range(columns):
        exponent = first = 0
        if column == 0:
            exponent, first, known = len(_POWERS) - 1, ticks[0], 0
            for row in range(1, count):
                step = scratch[row] = ticks[row * columns] - ticks[(row - 1) * columns]
                while step != known and step % _POWERS[exponent]:
                    exponent -= 1
                known = step
            known = units = 0
            for row in range(1, count):
                if scratch[row] != known:
                    known, units = scratch[row], scratch[row] // _POWERS[exponent]
                scratch[row] = units
        else:
            for row in range(count):
                value, tried = np.int64(ticks[row * columns + column]).view(np.float64), exponent
                while tried < len(_POWERS):
                    scaled = value * _POWERS[tried]
                    if not abs(scaled - np.rint(scaled)) > abs(scaled) * _NEAR:
                        exponent = tried
                        break
                    tried += 1
            whole = 0
            for row in range(count):
                bits, before = ticks[row * columns + column], whole
                scaled = np.rint(np.int64(bits).view(np.float64) * _POWERS[exponent])
                if abs(scaled) < _MOST_WHOLE:
                    whole = int(scaled)
                rounded = _rounded(whole, _POWERS[exponent])
                scratch[row], scratch[count + row] = whole - before, _traded(_rank(bits) - rounded, rounded)
            first = scratch[0]
        at = _put(words, _put(words, at, exponent, _EXPONENT_BITS), first, 64)
        for sequence in range(2 if column else 1):
            start, end, before = count if sequence else 1, (sequence + 1) * count, 0
            while start < end:
                stop = min(start + GROUP, end)
                least = most = scratch[start]
                for place in range(start, stop):
                    least, most = min(least, scratch[place]), max(most, scratch[place])
                change = (least - before) << 1 ^ (least - before) >> 63  # its sign in the lowest bit
                at = _put(words, _put(words, at, _width(change), _WIDTH_BITS), change, _width(change))
                width = _width(most - least)
                at = _put(words, at, width, _WIDTH_BITS)
                for place in range(start, stop if width else start):
                    at = _put(words, at, scratch[place] - least, width)
                start, before = stop, least
    return at


@compiled_bare
def decompress(words: Integers, columns: int, scratch: Integers, ticks: Integers) -> int:
    """Fill `ticks`, and return how many bits that took. The `words` end with two to spare."""
    count, at = len(ticks) // columns, 0
    for column in range(columns):
        power = _POWERS[min(_get(words, at, _EXPONENT_BITS), len(_POWERS) - 1)]
        total, scratch[0] = _get(words, at + _EXPONENT_BITS, 64), 0
        at += _EXPONENT_BITS + 64
        for sequence in range(2 if column else 1):
            start, end, least = count if sequence else 1, (sequence + 1) * count, 0
            while start < end:
                stop, width = min(start + GROUP, end), _get(words, at, _WIDTH_BITS)
                change = _get(words, at + _WIDTH_BITS, width)
                least += (change >> 1 & _MAGNITUDE) ^ -(change & 1)
                at += width + 2 * _WIDTH_BITS
                width = _get(words, at - _WIDTH_BITS, _WIDTH_BITS)
                for place in range(start, stop):
                    scratch[place] = least + _get(words, at, width)
                    at += width
                start = stop
        for row in range(count):
            if column:
                total += scratch[row]
                rounded = _rounded(total, power)
                ticks[row * columns + column] = _rank(rounded + _traded(scratch[count + row], rounded))
            else:
                total += scratch[row] * power
                ticks[row * columns] = total
    return at
