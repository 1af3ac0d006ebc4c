"""How stretches look to a person: their course, and how much they shake along it."""

import numpy as np

from foreshape.arrays import Floats
from foreshape.trainers.supervised.training_set import Marks, TrainingSet, evenly

_PLACES = np.linspace(-0.15, 1.15, 27)  # a stretch is seen with its edges
_COMPARED = 60  # marks of each label
_ALIKE = 0.2  # the distance of a shape from itself at twice the size, or at a correlation of 0.8
_LONGER = 2.0
_SHAPED = 0.8
_REPEATED = 0.9


def resembling(data: TrainingSet, stretches: Marks) -> np.ndarray:
    """Which stretches have about the length, the size and the course of some mark with their label."""
    alike = np.zeros(len(stretches.start), bool)
    for label in np.unique(stretches.label):
        rows, marks = stretches.label == label, _some_marks(data, label)
        own, known = (
            _looks(data, each).reshape(len(each.start), -1) for each in (stretches.where(rows), marks)
        )
        squares = (own**2).sum(axis=1)[:, None] + (known**2).sum(axis=1)
        as_long = np.abs(np.log(stretches.length[rows, None] / marks.length)) <= np.log(_LONGER)
        alike[rows] = (as_long & (squares - 2 * own @ known.T <= _ALIKE * squares)).any(axis=1)
    return alike


def has_shape(data: TrainingSet, label: int) -> bool:
    """Whether the marks follow one course that their first part alone does not show, unlike a state's."""
    marks = _some_marks(data, label)
    whole, part = (_course(data, marks._replace(length=share * marks.length)) for share in (1, 0.6))
    usual = whole.mean(axis=0)
    return bool(np.median(whole @ usual) > _SHAPED > np.median(part @ usual))


def is_repeated(data: TrainingSet, label: int) -> bool:
    """Whether the marks are one shape down to its details, which is what a corridor describes."""
    courses = _course(data, _some_marks(data, label), 64)
    pairs = (courses @ courses.T)[np.triu_indices(len(courses), 1)]
    return has_shape(data, label) and bool(np.median(pairs) >= _REPEATED)


def shaking(data: TrainingSet, label: int) -> float:
    """The share of the marks' variance that their course leaves out, as with a sound or a vibration."""
    squares = (_looks(data, _some_marks(data, label)) ** 2).sum(axis=(0, 2, 3))
    return float(squares[1] / (squares.sum() + 1e-12))


def _some_marks(data: TrainingSet, label: int) -> Marks:
    marks = data.marks.where(data.marks.label == label)
    return marks.where(evenly(len(marks.start), _COMPARED))


def _looks(data: TrainingSet, stretches: Marks) -> Floats:
    """(stretches, 2, points, channels): the means less their level, and the deviations around them."""
    looks = np.empty((len(stretches.start), 2, len(_PLACES) - 1, len(data.channels)))
    for look, start, length in zip(looks, stretches.start, stretches.length, strict=True):
        each = int(np.clip(length / 20, 1, 64))  # samples that stand for one point
        places = start + length * (_PLACES[:-1, None] + np.diff(_PLACES)[0] * (np.arange(each) + 0.5) / each)
        samples = np.nan_to_num(data.scaled[places.astype(int).clip(0, len(data) - 1)])
        look[:] = samples.mean(axis=1) - samples.mean(axis=(0, 1)), samples.std(axis=1)
    return looks


def _course(data: TrainingSet, marks: Marks, points: int = 16) -> Floats:
    """The means within each mark, as a vector of length 1."""
    means = data.means(marks.start[:, None] + marks.length[:, None] * np.linspace(0, 1, points + 1))
    means = (means - means.mean(axis=1, keepdims=True)).reshape(len(means), -1)
    return np.asarray(means / (np.linalg.norm(means, axis=1, keepdims=True) + 1e-9))
