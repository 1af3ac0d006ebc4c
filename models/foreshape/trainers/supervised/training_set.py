"""A recording with its marks, as the automaton will see it."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any, NamedTuple, TypeVar

import numpy as np
from numpy.typing import NDArray

from foreshape.arrays import Floats
from foreshape.errors import InputError
from foreshape.labels import Label
from foreshape.model import Filter, Model, Pattern
from foreshape.model.parts import MAX_CHANNELS
from foreshape.names import shown
from foreshape.recognition.resample import Samples, Timing, samples_of_files
from foreshape.recognition.rigid.candidates import backfilled
from foreshape.recording import Recording

Integers = NDArray[np.int64]
Table = TypeVar("Table", bound=tuple[Any, ...])

ANY = ""  # the label of a rejected stretch that is none of the patterns
MAX_LABELS = 64
MAX_MARKS = 100_000
MAX_VALUES = 50_000_000
MIN_LENGTH = 3
FEW_MARKS = 3  # with fewer of a label, held-out folds say nothing
MAX_LENGTH = 500_000
_OUTLIER = 1e3  # times the size of the marked occurrences


class Marked(NamedTuple):
    """What is known of a recording. Without `context`, what lies around its marks is made up.

    `verdicts` has, for each file, the keys of the verdicts that it is the excerpt of. Of such a file, only
    the marks and the rejected stretches are known.
    """

    labels: Sequence[Label]
    rejected: Sequence[Label] = ()
    context: bool = True
    verdicts: Sequence[Sequence[str]] = ()


class Marks(NamedTuple):
    """Stretches of samples. `label` numbers the training set's names."""

    start: Floats
    length: Floats
    label: Integers

    def where(self, chosen: NDArray[np.bool_] | Integers) -> "Marks":
        return Marks(self.start[chosen], self.length[chosen], self.label[chosen])


NO_MARKS = Marks(np.zeros(0), np.zeros(0), np.zeros(0, np.int64))


class LookAlikes(NamedTuple):
    """Stretches without a mark that may be occurrences, with their degrees."""

    start: Integers
    length: Integers
    label: Integers
    degree: Floats

    @property
    def marks(self) -> Marks:
        return Marks(self.start.astype(float), self.length.astype(float), self.label)

    def where(self, chosen: NDArray[np.bool_]) -> "LookAlikes":
        return LookAlikes(self.start[chosen], self.length[chosen], self.label[chosen], self.degree[chosen])


@dataclass(frozen=True, eq=False)
class TrainingSet:
    """What there is to learn from. Without `context`, what lies around the marks is made up.

    A `rejected` stretch with the label -1 is none of the patterns. In the `unjudged` stretches, an
    occurrence may well lack a mark. The `doubtful` ones are suspected of that, and teach nothing.
    The `vague` marks have the borders that a model gave them.
    `effort` is the share of the usual number of samples that the checks are trained on.
    """

    channels: tuple[str, ...]
    names: tuple[str, ...]
    samples: Samples
    marks: Marks
    rejected: Marks
    timing: Timing
    filters: list[Filter]
    context: bool = True
    unjudged: Marks = NO_MARKS
    doubtful: Marks = NO_MARKS
    vague: Marks = NO_MARKS
    effort: float = 1.0

    def __len__(self) -> int:
        return len(self.samples.values)

    @cached_property
    def units(self) -> tuple[Floats, Floats]:
        """Per channel, the level and the size of a typical marked occurrence."""
        spans = zip(self.marks.start.astype(int), self.marks.length.astype(int), strict=True)
        pieces = [self.samples.values[start : start + length] for start, length in spans]
        level = np.median([np.nanmedian(piece, axis=0) for piece in pieces], axis=0)
        with np.errstate(over="ignore", invalid="ignore"):
            size = np.median([np.nanstd(piece - level, axis=0) for piece in pieces], axis=0)
            height = np.nanquantile(np.abs(self.samples.values - level), 0.9, axis=0)
        # A mark may be flat, as the top of a pulse is. Its height above the rest is then its size.
        size = np.where(size > 1e-6 * height, size, np.where(height > 0, height, 1))
        if not ((size > 1e-90) & (size + np.abs(level) < 1e90)).all():
            raise InputError("the marked values lie beyond 1e90 or vary by less than 1e-90; rescale them")
        return level, size

    @cached_property
    def scaled(self) -> Floats:
        """The samples in `units`, so that no choice depends on the user's own."""
        level, size = self.units
        with np.errstate(over="ignore"):
            return np.asarray(np.clip((self.samples.values - level) / size, -_OUTLIER, _OUTLIER))

    def means(self, borders: Floats) -> Floats:
        """Scaled means between `borders` (stretches, points + 1), as (stretches, points, channels).

        The first and last samples are held beyond the recording.
        """
        filled, areas = self._areas
        rows = borders.astype(np.int64).clip(0, len(self) - 1)
        passed = areas[rows] + (borders - rows)[..., None] * filled[rows]
        return np.asarray(np.diff(passed, axis=1) / np.diff(borders, axis=1)[..., None])

    def is_unjudged(self, stretches: Marks) -> NDArray[np.bool_]:
        """Which stretches have their middle where an occurrence may lack a mark."""
        middles, (start, length, _) = stretches.start + stretches.length / 2, self.unjudged
        return np.searchsorted(start, middles) > np.searchsorted(start + length, middles)

    def rejected_as(self, label: int) -> Marks:
        return self.rejected.where(np.isin(self.rejected.label, (-1, label)))

    def model(self, patterns: list[Pattern], exclusive: bool = False) -> Model:
        return Model.of(
            channels=list(self.channels),
            **{name: value for name, value in self.timing.items() if name != "rest"},
            filters=self.filters,
            patterns=patterns,
            exclusive=exclusive,
        )

    @cached_property
    def _areas(self) -> tuple[Floats, Floats]:
        filled = np.nan_to_num(backfilled(self.scaled, 0))
        return filled, filled.cumsum(axis=0) - filled


def evenly(count: int, most: int) -> Integers:
    """At most `most` places among `count`, evenly spread."""
    return np.linspace(0, count - 1, min(count, most)).round().astype(np.int64)


def joined(parts: list[Table]) -> Table:
    """Named tuples of columns, end to end."""
    return type(parts[0])(*map(np.concatenate, zip(*parts, strict=True)))


def marks_on(samples: Samples, spans: Sequence[Label], names: Sequence[str]) -> Marks:
    """Stretches of ticks as stretches of samples. A label that is not among the names becomes -1."""
    ticks = np.array([span[:2] for span in spans], np.int64).reshape(-1, 2)
    # Empty cells of a grid carry the tick before them, and belong to no mark that ends there.
    first = np.searchsorted(samples.last, ticks[:, 0])
    stop = np.minimum(np.searchsorted(samples.last, ticks[:, 1]) + 1, len(samples.last))
    labels = [names.index(name) if name in names else -1 for *_, name in spans]
    return Marks(first.astype(float), (stop - first).astype(float), np.array(labels, np.int64))


def default_max_gap(marks: Marks) -> int:
    """A tenth of an occurrence can be lost without losing the occurrence."""
    return int(np.clip(np.median(marks.length) / 10, 1, 1000))


def training_set_from(
    recording: Recording,
    marked: Marked,
    timing: Timing,
    max_gap: int | None,
    filters: list[Filter],
) -> TrainingSet:
    """Check the marks, and move them from ticks to samples."""
    given, refused = marked.labels, marked.rejected
    if len(recording.channels) > MAX_CHANNELS or recording.values.size > MAX_VALUES:
        raise InputError(f"learning takes {MAX_CHANNELS} channels and {MAX_VALUES:,} values at most")
    names = tuple(sorted({name for _, _, name in given}))
    if any(len(name) > 256 for name in names):
        raise InputError("a label has at most 256 characters")
    if not 0 < len(given) <= MAX_MARKS or len(names) > MAX_LABELS:
        raise InputError(f"mark between 1 and {MAX_MARKS:,} occurrences, under at most {MAX_LABELS} labels")

    if max_gap is None:
        max_gap = default_max_gap(marks_on(samples_of_files(recording, **timing), given, names))
    timing = timing | {"max_gap": max_gap}
    samples = samples_of_files(recording, filters=filters, **timing)
    marks = marks_on(samples, given, names)
    for (start, end, name), first, length in zip(
        given, marks.start.astype(int), marks.length.astype(int), strict=True
    ):
        place = f"the mark {shown(name)} at rows {recording.rows(start, end, ' to ')}"
        if recording.file_at(start) != recording.file_at(end):
            raise InputError(f"{place} runs on into the next file; shorten or remove it")
        if not MIN_LENGTH <= length <= MAX_LENGTH:
            raise InputError(f"{place} has {length} sample(s); a shape needs {MIN_LENGTH} to {MAX_LENGTH:,}")
        missing = np.isnan(samples.values[first : first + length]).mean(axis=0)
        if missing.max() > 0.5:
            raise InputError(
                f"{place} is mostly missing values in {shown(recording.channels[missing.argmax()])}; "
                "remove the mark, leave out the column or raise max_gap"
            )
    rejected = marks_on(samples, [own for own in refused if own[2] in (ANY, *names)], names)
    excerpts = [
        (first, first + len(piece) - 1, ANY)
        for (first, piece), keys in zip(recording.pieces(), marked.verdicts, strict=False)
        if keys
    ]
    return TrainingSet(
        recording.channels,
        names,
        samples,
        marks,
        rejected.where(rejected.length > 0),
        timing,
        filters,
        marked.context,
        marks_on(samples, excerpts, names),
    )
