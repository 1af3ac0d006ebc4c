"""What the reader has to say about a file: its decisions, its notes and its refusals."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager

from foreshape.errors import InputError

Note = Callable[[str], None]
"""Called with each remark on what was changed or set aside."""


class LineError(InputError):
    """A fault on one line of a file."""

    def __init__(self, line: int, fault: str) -> None:
        super().__init__(f"line {line}: {fault}")
        self.line = line


class Notes:
    """A file is read more than once, so each topic is noted once only."""

    def __init__(self, name: str) -> None:
        self.name = name
        self.format = ""
        self.decisions: dict[str, str] = {}  # by the option that overrides each
        self._topics: set[str] = set()
        self._fresh: list[str] = []

    def note(self, text: str, line: int | None = None, *, topic: str = "") -> None:
        """Say what was changed or set aside. `line` is where it first happened."""
        if (topic or text) not in self._topics:
            self._topics.add(topic or text)
            self._fresh.append(f"{self.name}: {text}" + (f" (first on line {line})" if line else ""))

    def take_notes(self) -> tuple[str, ...]:
        """The notes that were not taken before."""
        notes, self._fresh = tuple(self._fresh), []
        return notes

    @contextmanager
    def reporting(self, note: Note | None = None) -> Iterator[None]:
        """A refusal gets the file's name. If there is none, the notes go to `note`."""
        try:
            yield
        except InputError as error:
            raise InputError(f"{self.name}: {error}") from None
        if note:
            for text in self.take_notes():
                note(text)
