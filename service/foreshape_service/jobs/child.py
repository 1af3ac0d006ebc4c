"""The process that does one task: its input comes on standard input, and it prints lines of JSON.

The last line is the result, or a refusal. It ends by itself at the time limit, and as soon as it
prints to a worker that is gone.
"""

import os
import signal
import sys
from pathlib import Path

import numpy as np

import foreshape
from foreshape.errors import InputError
from foreshape.progress import Progress, throttled
from foreshape.recording import Recording, as_recording
from foreshape_service.errors import ServiceError, as_service_error
from foreshape_service.jobs.messages import (
    MAX_ALERTS,
    MAX_SECONDS,
    MAX_VALUES,
    History,
    Learned,
    LearnRequest,
    Refusal,
    Step,
)
from foreshape_service.wire import MAX_TICKS

_PROGRESS_EVERY_SECONDS = 0.1


def read(body: bytes) -> History:
    from foreshape.files import read_chunks

    upload = Path("the file")  # in the job's own folder; the reader's messages begin with this name
    upload.write_bytes(body)
    chunks: list[Recording] = []
    for chunk in read_chunks(upload):
        chunks.append(chunk)
        _check_size(sum(map(len, chunks)), len(chunk.channels))
    table = np.concatenate([chunk.values for chunk in chunks])
    clocks = [chunk.times for chunk in chunks if chunk.times is not None]
    times = np.datetime_as_string(np.concatenate(clocks).view("M8[ns]"), "auto", "UTC") if clocks else None
    return History(
        values=dict(zip(chunks[0].channels, table.T.tolist(), strict=True)),
        times=None if times is None else times.tolist(),
        notes=list(dict.fromkeys(note for chunk in chunks for note in chunk.notes)),
    )


def learn(body: bytes, progress: Progress) -> Learned:
    request = LearnRequest.model_validate_json(body)
    recording = as_recording(request.values, request.times, list(request.values))
    _check_size(*recording.values.shape)
    progress("Starting", 0)
    model = foreshape.learn(
        recording,
        request.labels,
        columns=recording.channels,
        rejected=request.rejected,
        favour=request.favour,
        warn=request.warn,
        progress=progress,
    )
    progress("Trying the model on this history", 1)
    alerts = foreshape.Recognizer(model).update(recording)[:MAX_ALERTS]
    assert model.training is not None
    return Learned(
        model=model.to_json(),
        summary=model.training.summary,
        look_alikes=model.training.figures.get("look_alikes", []),
        alerts=[alert.model_copy(update={"forecast": None}) for alert in alerts],
    )


def _check_size(ticks: int, channels: int) -> None:
    if ticks > MAX_TICKS or ticks * channels > MAX_VALUES:
        raise InputError(
            f"teaching takes up to {MAX_TICKS:,} ticks and {MAX_VALUES:,} values; "
            "use a part of the recording, or `foreshape learn` for all of it"
        )


def _print_step(what: str, share: float) -> None:
    print(Step(what=what, share=share).model_dump_json(), flush=True)


def main(task: str) -> None:
    if sys.platform != "win32":
        signal.signal(signal.SIGPIPE, signal.SIG_DFL)
        signal.alarm(MAX_SECONDS)
        os.nice(10)  # ticks come first
    body = sys.stdin.buffer.read()
    progress = throttled(_print_step, _PROGRESS_EVERY_SECONDS, at_once=True)
    try:
        result = read(body) if task == "read" else learn(body, progress)
    except ValueError as error:
        refusal = as_service_error(error)
        if type(refusal) is ServiceError:
            raise
        print(Refusal(kind=type(refusal).__name__, detail=refusal.detail).model_dump_json())
    else:
        print(result.model_dump_json())


if __name__ == "__main__":
    main(sys.argv[1])
