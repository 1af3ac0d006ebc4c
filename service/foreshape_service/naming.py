"""What streams, channels and models may be called, and globs over such names."""

import re
from collections import defaultdict
from collections.abc import Callable, Collection, Iterable
from fnmatch import fnmatchcase, translate
from typing import Generic, TypeVar

from foreshape.errors import InputError
from foreshape.names import shown
from foreshape_service.wire.fields import MAX_NAME

Item = TypeVar("Item")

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


def literal_start(glob: str) -> str:
    """What every name that matches it begins with."""
    return _WILDCARD.split(glob, maxsplit=1)[0]


def any_of(globs: Collection[str]) -> Callable[[str], bool]:
    """Whether `matches` holds for a name and one of the globs."""
    names, pattern = set(globs), re.compile("|".join(map(translate, filter(is_glob, globs))) or "(?!)")
    return lambda name: name in names or pattern.match(name) is not None


def wildcards_in(globs: Iterable[str]) -> int:
    return sum(len(_WILDCARD.findall(glob)) for glob in globs)


def matches(name: str, glob: str) -> bool:
    """`*` crosses slashes. A name with brackets in it still matches itself."""
    return glob in ("*", name) or fnmatchcase(name, glob)


class GlobIndex(Generic[Item]):
    """Items by glob. A name is tried only against the globs that begin as it does, and each of those once."""

    def __init__(self, items: Iterable[tuple[str, Item]]) -> None:
        self._by_start: dict[str, dict[str, list[tuple[int, Item]]]] = defaultdict(lambda: defaultdict(list))
        for place, (glob, item) in enumerate(items):
            self._by_start[literal_start(glob)][glob].append((place, item))
        self._lengths = {len(start) for start in self._by_start}

    def matching(self, name: str) -> list[Item]:
        """The items whose glob matches, in the order given."""
        starts = {name[:length] for length in self._lengths} & self._by_start.keys()
        globs = (pair for start in starts for pair in self._by_start[start].items())
        return [item for _, item in sorted(one for glob, own in globs if matches(name, glob) for one in own)]
