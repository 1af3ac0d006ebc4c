"""Templates: chart patterns drawn by their corners, built in or from a file."""

import json
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from difflib import get_close_matches
from os import PathLike
from typing import Literal, Self, TypeVar

import numpy as np
from numpy.typing import ArrayLike

from foreshape.arrays import Floats
from foreshape.errors import InputError
from foreshape.parsing import parse_file

MAX_TEMPLATES = 256
MAX_CORNERS = 32
MAX_FILE_BYTES = 1 << 20

Value = TypeVar("Value")
Move = Literal["up", "down", "continuation"]
_OPPOSITE: dict[Move, Move] = {"up": "down", "down": "up", "continuation": "continuation"}
_FILE_FORM = '{"format": 1, "templates": {"cup": [1, 0.2, 0, 0.2, 1]}}'


@dataclass(frozen=True)
class Template:
    """A pattern's corners in the unit square, and the move with which it opens (Table IV)."""

    name: str
    times: tuple[float, ...]
    heights: tuple[float, ...]
    opening: Move

    @classmethod
    def through(cls, name: str, corners: ArrayLike) -> Self:
        """From evenly spaced heights, or (time, height) pairs, in any units."""
        if not (isinstance(name, str) and 0 < len(name) <= 256 and name.isprintable()):
            raise InputError("a template's name must be 1 to 256 printable characters")
        try:
            times, heights = _unit_square(corners)
        except InputError as error:
            raise InputError(f"template {name!r}: {error}") from None
        rise = heights[1] - heights[0]
        opening: Move = "continuation" if abs(rise) < 1 / 3 else "up" if rise > 0 else "down"
        return cls(name, tuple(times.tolist()), tuple(heights.tolist()), opening)

    def draw(self, length: int) -> Floats:
        """Its outline over `length` rows (uniform time scaling, Fig. 32)."""
        return np.interp(np.linspace(0, 1, length), self.times, self.heights)

    @property
    def expected_error(self) -> float:
        """How far from its corners an evenly spread point lies (eq. 12 and 13)."""
        return sum(0.5 * (1 - height) ** 2 + 0.5 * height**2 for height in self.heights) / len(self.heights)


Choice = Iterable[str | Template] | Mapping[str, ArrayLike] | None
"""Built-in names and templates, or one's own corners by name."""


def _unit_square(corners: ArrayLike) -> tuple[Floats, Floats]:
    wrong_form = InputError("give a list of heights, or of [time, height] pairs, all of them numbers")
    try:
        points = np.array(corners, float)
    except (TypeError, ValueError, OverflowError):
        raise wrong_form from None
    if points.ndim == 1:
        points = np.column_stack([np.arange(len(points)), points])
    if points.shape[1:] != (2,) or not (np.abs(points) <= 1e100).all():
        raise wrong_form
    if not 3 <= len(points) <= MAX_CORNERS:
        raise InputError(
            f"it has {len(points)} corners; give 3 to {MAX_CORNERS}, its ends and turning points"
        )
    if (np.diff(points[:, 0]) <= 0).any():
        raise InputError("its times must rise from each corner to the next")
    if np.ptp(points[:, 1]) == 0:
        raise InputError("it is flat, so it has no shape; give its corners different heights")
    times, heights = ((points - points.min(axis=0)) / np.ptp(points, axis=0)).T
    return times, heights


def _mirrored(name: str, mirror: str, opening: Move, times: list[int], heights: list[int]) -> list[Template]:
    """A pattern drawn in percent, and the same upside down."""
    shares = tuple(time / times[-1] for time in times)
    return [
        Template(name, shares, tuple(height / 100 for height in heights), opening),
        Template(mirror, shares, tuple((100 - height) / 100 for height in heights), _OPPOSITE[opening]),
    ]


# Every corner is a real bend: the important points of a straight stretch fall anywhere.
_DRAWINGS: list[tuple[str, str, Move, list[int], list[int]]] = [
    ("double-top", "double-bottom", "up",
     [0, 1, 2, 3, 4], [0, 100, 45, 100, 0]),
    ("triple-top", "triple-bottom", "up",
     [0, 1, 2, 3, 4, 5, 6], [0, 100, 45, 100, 45, 100, 0]),
    ("head-and-shoulders", "inverse-head-and-shoulders", "up",
     [0, 1, 2, 3, 4, 5, 6], [0, 60, 30, 100, 30, 60, 0]),
    ("rounded-top", "rounded-bottom", "up",
     [0, 22, 50, 78, 100], [0, 74, 100, 74, 0]),
    ("spike-top", "spike-bottom", "continuation",
     [0, 35, 50, 65, 100], [0, 10, 100, 10, 0]),
    ("bull-flag", "bear-flag", "up",
     [0, 22, 33, 44, 56, 67, 78, 100], [0, 76, 50, 68, 42, 60, 34, 100]),
    ("bull-pennant", "bear-pennant", "continuation",
     [0, 20, 34, 47, 59, 70, 80, 100], [0, 84, 26, 72, 38, 64, 46, 100]),
    ("rising-wedge", "falling-wedge", "continuation",
     [0, 17, 33, 48, 61, 73, 100], [0, 70, 34, 86, 64, 100, 30]),
    ("broadening-top", "broadening-bottom", "continuation",
     [0, 12, 26, 42, 60, 79, 100], [40, 68, 32, 84, 16, 100, 0]),
    ("diamond-top", "diamond-bottom", "continuation",
     [0, 10, 22, 36, 50, 64, 78, 90, 100], [35, 70, 25, 100, 0, 85, 30, 62, 25]),
    ("uptrend", "downtrend", "up",
     [0, 24, 40, 60, 76, 100], [0, 38, 28, 72, 62, 100]),
]  # fmt: skip

TEMPLATES = {template.name: template for drawing in _DRAWINGS for template in _mirrored(*drawing)}
"""The built-in templates by name."""


def read_templates(path: str | PathLike[str]) -> list[Template]:
    """Read a JSON file of templates."""
    return parse_file(path, _parse, MAX_FILE_BYTES, "templates")


def _parse(text: bytes) -> list[Template]:
    if len(text) > MAX_FILE_BYTES:
        raise InputError(f"templates may take {MAX_FILE_BYTES >> 20} MiB; give only their corners")
    try:
        match json.loads(text, object_pairs_hook=_by_name):
            case {"format": 1, "templates": dict(drawings), **rest} if drawings and not rest:
                return [Template.through(name, corners) for name, corners in drawings.items()]
    except InputError:
        raise
    except (ValueError, RecursionError) as error:
        raise InputError(f"not JSON ({error}); write templates as {_FILE_FORM}") from None
    raise InputError(f"not a file of templates; write them as {_FILE_FORM}")


def _by_name(pairs: Iterable[tuple[str, Value]]) -> dict[str, Value]:
    seen: dict[str, Value] = {}
    for name, value in pairs:
        if name in seen:
            raise InputError(f"the name {name[:256]!r} is given twice; rename one")
        seen[name] = value
    return seen


def named(name: str, among: Mapping[str, Template]) -> Template:
    """Look a template up, or say which there are."""
    if name not in among:
        choices = get_close_matches(str(name), among) or among
        raise InputError(f"there is no template {name!r}; choose from {', '.join(choices)}")
    return among[name]


def choose(templates: Choice) -> list[Template]:
    """The templates that a caller means: by default, all that are built in."""
    if templates is None:
        return list(TEMPLATES.values())
    if isinstance(templates, Mapping):
        chosen = [Template.through(name, corners) for name, corners in templates.items()]
    else:
        items = dict.fromkeys([templates] if isinstance(templates, str) else templates)
        chosen = [item if isinstance(item, Template) else named(item, TEMPLATES) for item in items]
    if not 1 <= len(chosen) <= MAX_TEMPLATES:
        raise InputError(f"{len(chosen)} templates were given; give 1 to {MAX_TEMPLATES}")
    return list(_by_name((template.name, template) for template in chosen).values())
