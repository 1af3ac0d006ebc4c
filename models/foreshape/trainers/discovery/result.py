"""What `discover` and `train` return."""

import csv
import io
import json
from dataclasses import dataclass
from os import PathLike
from typing import NamedTuple, TypedDict

from foreshape.display import Displayed
from foreshape.labels import Label
from foreshape.model import Model
from foreshape.recording import Recording
from foreshape.saving import replace_file


class Motif(NamedTuple):
    """A shape that recurs.

    Attributes:
        name: `pattern-1` for the one with the most evidence, and so on.
        occurrences: The first and the last tick of each.
        evidence: How much closer they are than chance's matches, as a sum of logs. It is no p-value.
    """

    name: str
    occurrences: list[tuple[int, int]]
    evidence: float


class MotifFigures(TypedDict):
    occurrences: int
    evidence: float
    added: int  # occurrences that only the recogniser found
    matched: int  # occurrences that the model matches


class Figures(TypedDict):
    patterns: dict[str, MotifFigures]


@dataclass(frozen=True, eq=False)
class Result(Displayed):
    """What `discover` found.

    Attributes:
        patterns: The shapes that recur, best first. There may be none.
        model: Watches for them, or None where there are none.
        figures: For each pattern, its evidence and the counts of its occurrences and of the model's matches.
        recording: The channels that were searched.
    """

    patterns: list[Motif]
    model: Model | None
    figures: Figures
    recording: Recording
    sentences: list[str]

    def summary(self) -> list[str]:
        """What was found, in sentences for people."""
        return self.sentences

    @property
    def labels(self) -> list[Label]:
        """All occurrences in order, as `learn` takes them."""
        return labels_of(self.patterns)

    def to_json(self) -> str:
        """The patterns and the summary, as the command prints them."""
        patterns = [
            {
                "name": name,
                "evidence": evidence,
                "occurrences": [placed(self.recording, *own) for own in spans],
            }
            for name, spans, evidence in self.patterns
        ]
        return json.dumps({"patterns": patterns, "summary": self.sentences})

    def save_labels(self, path: str | PathLike[str]) -> None:
        """Write `start,end,label` for a person to correct. Of several recordings, each row names its own."""
        text = io.StringIO()
        header = ["start", "end", "label", *["file"] * (len(self.recording.files) > 1)]
        writer = csv.DictWriter(text, header, lineterminator="\n")
        writer.writeheader()
        for start, end, name in self.labels:
            row = placed(self.recording, start, end) | {"label": name}
            if str(row.get("file", "")).lstrip().startswith(("=", "+", "-", "@")):
                row["file"] = f"./{row['file']}"  # the same file, and no formula to a spreadsheet
            writer.writerow(row)
        replace_file(path, text.getvalue())


def labels_of(motifs: list[Motif]) -> list[Label]:
    return sorted((start, end, own.name) for own in motifs for start, end in own.occurrences)


def placed(recording: Recording, start: int, end: int) -> dict[str, int | str]:
    """A stretch by its rows in its own file, which is named where there are several."""
    name, first = recording.file_at(start)
    return {
        "start": start - first,
        "end": end - first,
        **({"file": name} if len(recording.files) > 1 else {}),
    }
