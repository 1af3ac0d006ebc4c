"""Label Studio's exports of regions in time series and in sound: JSON, JSON-MIN and CSV."""

import csv
import io
import json
import re
from collections.abc import Iterator
from typing import Any
from urllib.parse import unquote

from foreshape.errors import InputError
from foreshape.files.notes import Notes

_SIGNS = re.compile(r'"(?:annotations|timeserieslabels|labels)"+\s*:\s*\[')
_FILE = re.compile(r"[^/\\=]+\.\w{2,7}(?=$|\?)")

Region = tuple[int, str, str, str, str | None]
"""Its number in the file, its start, its end, its label and its task's file."""


def is_export(start: str) -> bool:
    return bool(_SIGNS.search(start))


def regions(text: str, file_notes: Notes) -> list[Region]:
    found: list[Region] = []
    try:
        for task in _tasks(text):
            file = _file(task)
            for value in _values(task, file_notes):
                if value.get("instant") or value["start"] == value["end"]:
                    file_notes.note("skipped regions that mark a point and no stretch")
                    continue
                names = value.get("timeserieslabels") or value.get("labels") or [""]
                found += [
                    (len(found) + 1, str(value["start"]), str(value["end"]), str(n), file) for n in names
                ]
    except (ValueError, TypeError, KeyError, AttributeError, RecursionError, csv.Error):
        raise InputError(
            "this Label Studio export is damaged or cut short; export it again as JSON"
        ) from None
    return found


def _tasks(text: str) -> list[dict[str, Any]]:
    if text.lstrip().startswith(("[", "{")):
        tasks = json.loads(text)
        return tasks if isinstance(tasks, list) else [tasks]
    rows = csv.DictReader(io.StringIO(text))
    return [{key: json.loads(c) if _SIGNS.search(c) else c for key, c in row.items()} for row in rows]


def _file(task: dict[str, Any]) -> str | None:
    """An upload has eight digits put before its name."""
    texts = [task.get("file_upload"), *task.get("data", task).values()]
    names = (_FILE.search(unquote(text)) for text in texts if isinstance(text, str) and "@" not in text)
    found = next((name[0] for name in names if name and not name[0][-2].isdigit()), None)
    return found and re.sub(r"^[0-9a-f]{8}-", "", found)


def _values(task: dict[str, Any], file_notes: Notes) -> Iterator[dict[str, Any]]:
    if "annotations" in task:
        done = [own for own in task["annotations"] if not own.get("was_cancelled")]
        if len(done) > 1:
            file_notes.note("of a task's several annotations, the ground truth or else the last one counts")
        done.sort(key=lambda own: bool(own.get("ground_truth")))
        values = [result["value"] for own in done[-1:] for result in own["result"] if "value" in result]
    else:
        values = [item for cell in task.values() if isinstance(cell, list) for item in cell]
    for value in values:
        if isinstance(value, dict) and "start" in value and {"timeserieslabels", "labels"} & value.keys():
            yield value
