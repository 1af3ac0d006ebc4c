"""The unit of a column that counts time from some start: stated by the file, or shown by its steps."""

import re
from collections.abc import Sequence

import numpy as np

from foreshape.arrays import Floats
from foreshape.errors import InputError
from foreshape.names import folded, shown

_SPELLINGS = {
    "ms": "ms|msecs?|millis|milliseconds?",
    "us": "[uμ]s|[uμ]secs?|micros|microseconds?",
    "ns": "ns|nanos|nanoseconds?",
    "min": "mins?|minutes?",
    "h": "h|hrs?|hours?",
    "s": "s|secs?|seconds?",
}
UNIT_WORDS = "|".join(_SPELLINGS.values())

_FAST_SENSORS = re.compile(
    r"\b(?:acc(?:el\w*|[xyz])?|gyro?\w{0,5}|[ag][xyz]|imu|e[ckme]g|ppg|audio|vib\w*)\b", re.IGNORECASE
)
_MILLISECONDS = {16, 17, 25, 31, 33, 40, 50, 100, 125, 200, 250, 500}  # the steps of usual sampling rates
_EITHER = {4, 5, 8, 10, 20}  # usual in seconds too


def stated_unit(text: str) -> str | None:
    """The unit of time that a name or a cell spells out, as `time_ms` and `[s]` do."""
    words = re.findall(r"[^\W\d]+", folded(re.sub(r"^(time|timestamp|t)(?=[A-Z]|[mun]s$)", r"\1 ", text)))
    spelt = (unit for word in words for unit, forms in _SPELLINGS.items() if re.fullmatch(forms, word))
    return next(spelt, None)


def elapsed_unit(numbers: Floats, name: str, above: Sequence[str], others: Sequence[str]) -> tuple[str, str]:
    """The unit, and the evidence for it. `above` are the column's other header cells."""
    if unit := next(
        filter(None, map(stated_unit, [name, *(cell for cell in above if len(cell) < 16)])), None
    ):
        return unit, ""
    steps = np.abs(np.diff(numbers))
    steps = steps[steps > 0]
    if len(steps) < 4:
        return "s", ""
    low, step, high = np.quantile(steps, [0.25, 0.5, 0.75]).tolist()
    if step < 2 or high - low > step / 2:
        return "s", ""
    if fast := next((other for other in others if _FAST_SENSORS.search(folded(other))), None):
        unit = "ms" if step <= 1000 else "us" if step < 1e6 else "ns"
        return unit, f", since a step of {step:g} s is too slow for {shown(fast)}"
    if round(step) in _MILLISECONDS or (step % 1000 == 0 and step % 3600):
        return "ms", f", since a step of {step:g} is usual only in those"
    if round(step) == 20 or (round(step) in _EITHER and "stamp" in folded(name)):
        raise InputError(
            f"column {shown(name)} steps by {step:g}, which may be seconds or milliseconds; "
            "pass `time_format=s` or `time_format=ms`"
        )
    return "s", ""
