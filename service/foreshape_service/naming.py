"""What streams, channels and models may be called, and globs over such names."""

import re
from collections.abc import Iterable
from fnmatch import fnmatchcase, translate

from foreshape.errors import InputError
from foreshape.names import shown
from foreshape_service.wire import MAX_NAME

_UNFIT = re.compile("[\x00-\x1f\x7f-\x9f\ud800-\udfff]")  # control characters, and what was not UTF-8
_WILDCARD = re.compile(r"[*?\[]")


def check_name(name: str, kind: str) -> None:
    """Refuse the few names that could not work on every route."""
    if not 0 < len(name) <= MAX_NAME or _UNFIT.search(name):
        raise InputError(
            f"{shown(name)} cannot name a {kind}; use 1 to {MAX_NAME} characters of UTF-8, "
            "without control characters"
        )
    if name in (".", ".."):
        raise InputError(f"{shown(name)} cannot name a {kind}: in an address it means a folder")


def check_glob(glob: str) -> None:
    """A glob is held to the limits of a name."""
    check_name(glob, "set of streams")


def is_glob(text: str) -> bool:
    return _WILDCARD.search(text) is not None


def any_of(globs: Iterable[str]) -> re.Pattern[str]:
    """Fully matches a name if `matches` would for one of the globs."""
    return re.compile("|".join(f"{re.escape(glob)}|{translate(glob)}" for glob in globs))


def matches(name: str, glob: str) -> bool:
    """`*` crosses slashes. A name with brackets in it still matches itself."""
    return glob in ("*", name) or fnmatchcase(name, glob)
