"""Several files, given one by one or as folders."""

import os
import re
from collections.abc import Callable, Iterable
from contextlib import suppress
from os import PathLike
from pathlib import Path

from foreshape.errors import InputError
from foreshape.files.notes import Note
from foreshape.names import listed

MAX_FILES = 10_000

Paths = str | PathLike[str] | Iterable[str | PathLike[str]]

_NO_DATA = {".md", ".rst", ".html", ".pdf", ".png", ".jpg", ".jpeg", ".svg", ".py", ".ipynb", ".ini", ".db"}
_SAYS_LABELS = re.compile(r"(?<![a-z])(labels?|marks?|annotations?)(?![a-z])", re.IGNORECASE)


def as_paths(paths: Paths) -> list[str]:
    return [os.fspath(paths)] if isinstance(paths, str | PathLike) else [os.fspath(path) for path in paths]


def recordings_in(paths: Paths, note: Note | None = None, but: Paths = ()) -> list[str]:
    """Each file, and the recordings of each folder by name, `but` for those that are something else."""
    others = set(map(os.path.realpath, as_paths(but)))

    def recordings(folder: Path) -> list[Path]:
        files = [file for file in data_files(folder, note) if os.path.realpath(file) not in others]
        if labels := _labels_among(files):
            _note_skipped(folder, labels, "labels", note)
        return [file for file in files if file not in labels]

    return _expanded(paths, recordings)


def labels_in(paths: Paths, note: Note | None = None) -> list[str]:
    """Each file, and of each folder the files that are named as labels, or else all."""
    return _expanded(paths, lambda folder: _labels_among(files := data_files(folder, note)) or files)


def data_files(folder: Path, note: Note | None = None) -> list[Path]:
    """In the order of their names, in which 2 comes before 10."""
    entries = [entry for entry in entries_of(folder) if entry.is_file()]
    skipped = [file for file in entries if _is_no_data(file)]
    _note_skipped(folder, skipped, "no data", note)
    return [file for file in entries if file not in skipped]


def entries_of(folder: Path) -> list[Path]:
    try:
        entries = [entry for entry in folder.iterdir() if not entry.name.startswith((".", "~$"))]
    except OSError as error:
        raise InputError(f"{folder}: cannot read it: {error.strerror}") from None
    if len(entries) > MAX_FILES:
        raise InputError(f"{folder}: a folder may hold {MAX_FILES:,} files")
    return sorted(entries, key=lambda entry: re.sub(r"\d+", lambda n: n[0].zfill(20), entry.name.casefold()))


def stem(path: str) -> str:
    """A file's name without its folder and its endings, in lower case."""
    name = re.split(r"[/\\]", path.strip())[-1].casefold()
    return re.sub(r"(\.[a-z][a-z\d]{1,6})?(\.(gz|bz2|xz|zip))?$", "", name, count=1)


def _expanded(paths: Paths, inside: Callable[[Path], list[Path]]) -> list[str]:
    files: dict[str, str] = {}
    for path in as_paths(paths):
        found = [*map(str, inside(Path(path)))] if os.path.isdir(path) else [path]  # noqa: PTH112
        if not found:
            raise InputError(f"{path}: this directory holds no file to read")
        for file in found:
            files.setdefault(os.path.realpath(file), file)
    if not 0 < len(files) <= MAX_FILES:
        raise InputError(f"give 1 to {MAX_FILES:,} files")
    return list(files.values())


def _labels_among(files: list[Path]) -> list[Path]:
    """Those that are called so, or are the text beside a sound. If all are, the name says nothing."""
    sounds = {file.stem for file in files if file.suffix.lower() in (".wav", ".flac")}
    labels = [f for f in files if _SAYS_LABELS.search(f.stem) or (f.suffix == ".txt" and f.stem in sounds)]
    return labels if len(labels) < len(files) else []


def _is_no_data(file: Path) -> bool:
    if file.suffix.lower() in _NO_DATA or file.stem.lower() in ("readme", "license"):
        return True
    with suppress(OSError), file.open("rb") as stream:
        return file.suffix == ".json" and bool(re.match(rb'\s*\{\s*"format"', stream.read(100)))  # a model
    return False


def _note_skipped(folder: Path, files: list[Path], what: str, note: Note | None) -> None:
    if files and note:
        note(f"{folder}: skipped as {what}: {listed([file.name for file in files])}")
