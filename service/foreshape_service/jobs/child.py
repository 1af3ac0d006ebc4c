"""The process that does one task: its input comes on standard input, and it prints lines of JSON.

The last line is the result, or a refusal. It ends by itself at the time limit, and as soon as it
prints to a worker that is gone.
"""

import json
import os
import signal
import sys
from collections.abc import Callable
from dataclasses import replace
from pathlib import Path

import numpy as np
from pydantic import BaseModel

import foreshape
from foreshape.errors import InputError
from foreshape.feedback import parse_feedback
from foreshape.labels import Label
from foreshape.model import parse
from foreshape.progress import Progress, throttled
from foreshape.read_options import ReadOptions
from foreshape.recording import File, Recording, as_recording
from foreshape_service.errors import ServiceError, as_service_error
from foreshape_service.jobs.messages import (
    MAX_ALERTS,
    MAX_MARKS,
    MAX_MATCHES,
    MAX_OCCURRENCES,
    MAX_SECONDS,
    MAX_VALUES,
    Discovered,
    Found,
    History,
    Improved,
    LabelsRequest,
    Learned,
    LearnRequest,
    Marks,
    Match,
    Refusal,
    SearchRequest,
    Shape,
    Span,
    Step,
    TicksRequest,
)
from foreshape_service.wire.fields import MAX_TICKS
from foreshape_service.wire.versions import Tally

_CORES = 1  # for learning. The others are the workers', and each thread would add to the memory
_PROGRESS_EVERY_SECONDS = 0.1
_NEAR_THE_BEST = 0.7  # of its degree


def read(body: bytes, options: ReadOptions) -> History:
    from foreshape.files import column_labels, read_chunks
    from foreshape.files.reader import gathered

    chunks: list[Recording] = []
    for chunk in read_chunks(_saved(body), options):
        chunks.append(chunk)
        _check_size(sum(map(len, chunks)), len(chunk.channels))
    whole = gathered(chunks)
    times = None if whole.times is None else np.datetime_as_string(whole.times.view("M8[ns]"), "auto", "UTC")
    return History(
        values=dict(zip(whole.channels, whole.values.T.tolist(), strict=True)),
        times=None if times is None else times.tolist(),
        notes=list(whole.notes),
        labels=_few_enough(column_labels(whole)),
    )


def labels(body: bytes, options: ReadOptions) -> Marks:
    from foreshape.files import read_labels

    request, notes = LabelsRequest.model_validate_json(body), list[str]()
    history = replace(as_recording(np.zeros(request.ticks), request.times), files=(File(request.name, 0),))
    found = read_labels(_saved(request.file), history, options, note=notes.append)
    return Marks(labels=_few_enough(found), notes=notes)


def discover(body: bytes, progress: Progress) -> Discovered:
    from foreshape.trainers import discovery

    request = TicksRequest.model_validate_json(body)
    recording = _recording(request)
    progress("Starting", 0)
    searched = discovery.signal_of(
        recording, recording.channels if request.all_channels else None, request.rate_of
    )
    return Discovered(
        shapes=[
            Shape(
                name=name,
                channel=searched.liveliest(occurrences),
                occurrences=[Span(start=start, end=end) for start, end in occurrences[:MAX_OCCURRENCES]],
                count=len(occurrences),
            )
            for name, occurrences, _ in discovery.find_motifs(searched, discovery.Settings(), progress)
        ]
    )


def search(body: bytes) -> Found:
    request = SearchRequest.model_validate_json(body)
    recording = _recording(request)
    columns = recording.channels if request.all_channels else None
    matches = foreshape.search(
        recording, request.like, top=MAX_MATCHES, columns=columns, rate_of=request.rate_of
    )
    least = max(0.5, _NEAR_THE_BEST * matches[0].degree) if matches else 0
    return Found(matches=[Match(**own._asdict()) for own in matches if own.degree >= least])


def learn(body: bytes, progress: Progress) -> Learned:
    request = LearnRequest.model_validate_json(body)
    recording = _recording(request)
    progress("Starting", 0)
    model = foreshape.learn(
        recording,
        request.labels,
        columns=recording.channels if request.all_channels else None,
        rate_of=request.rate_of,
        rejected=request.rejected,
        favour=request.favour,
        warn=request.warn,
        jobs=_CORES,
        progress=progress,
    )
    progress("Trying the model on this history", 1)
    alerts = foreshape.Recognizer(model).update(recording.select(model.channels))[:MAX_ALERTS]
    assert model.training is not None
    return Learned(
        model=model.to_json(),
        summary=model.training.summary,
        look_alikes=model.training.figures.get("look_alikes", []),
        alerts=[alert.model_copy(update={"forecast": None}) for alert in alerts],
    )


def improve(body: bytes, progress: Progress, model_bytes: int) -> Improved:
    """The body is a model's file, and then the file of its marks."""
    progress("Starting", 0)
    found = foreshape.improve(
        parse(body[:model_bytes]), parse_feedback(body[model_bytes:]), jobs=_CORES, progress=progress
    )
    before, after = (
        own and Tally.model_validate(own, from_attributes=True) for own in (found.before, found.after)
    )
    return Improved(
        model=found.model.to_json(),
        version=found.model.version,
        before=before,
        after=after,
        summary=found.summary,
    )


def _recording(request: TicksRequest) -> Recording:
    recording = as_recording(request.values, request.times, list(request.values))
    _check_size(*recording.values.shape)
    return recording


def _saved(content: bytes) -> Path:
    upload = Path("the file")  # in the job's own folder; the reader's messages begin with this name
    upload.write_bytes(content)
    return upload


def _few_enough(marks: list[Label]) -> list[Label]:
    if len(marks) > MAX_MARKS:
        raise InputError(f"teaching takes up to {MAX_MARKS:,} marks; use `foreshape learn` for more")
    return marks


def _check_size(ticks: int, channels: int) -> None:
    if ticks > MAX_TICKS or ticks * channels > MAX_VALUES:
        raise InputError(
            f"teaching takes up to {MAX_TICKS:,} ticks and {MAX_VALUES:,} values; "
            "use a part of the recording, or `foreshape learn` for all of it"
        )


def _print_step(what: str, share: float) -> None:
    print(Step(what=what, share=share).model_dump_json(), flush=True)


def main(task: str, options: str) -> None:
    if sys.platform != "win32":
        signal.signal(signal.SIGPIPE, signal.SIG_DFL)
        os.nice(10)  # ticks come first
    if task == "search":  # its child may have been started ahead, so load the kernel now
        foreshape.search(np.sin(np.arange(100.0)), (0, 19))
    body = sys.stdin.buffer.read()
    if sys.platform != "win32":
        signal.alarm(MAX_SECONDS)
    progress = throttled(_print_step, _PROGRESS_EVERY_SECONDS, at_once=True)
    tasks: dict[str, Callable[[], BaseModel]] = {
        "read": lambda: read(body, ReadOptions(**json.loads(options))),
        "labels": lambda: labels(body, ReadOptions(**json.loads(options))),
        "discover": lambda: discover(body, progress),
        "search": lambda: search(body),
        "learn": lambda: learn(body, progress),
        "improve": lambda: improve(body, progress, **json.loads(options)),
    }
    try:
        result = tasks[task]()
    except ValueError as error:
        refusal = as_service_error(error)
        if type(refusal) is ServiceError:
            raise
        print(Refusal(kind=type(refusal).__name__, detail=refusal.detail).model_dump_json())
    else:
        print(result.model_dump_json())


if __name__ == "__main__":
    main(*sys.argv[1:])
