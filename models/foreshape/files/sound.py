"""WAV and FLAC. A tick is a frame, with values from -1 to 1 and a time that counts from the start."""

from collections.abc import Iterator, Sequence

import numpy as np

from foreshape.errors import InputError
from foreshape.files.notes import Notes
from foreshape.files.source import Source
from foreshape.names import find, shown, unnamed
from foreshape.progress import Progress
from foreshape.read_options import ReadOptions
from foreshape.recording import Recording, match_channels
from foreshape.times import SECOND

_CHUNK_VALUES = 1 << 18


def sound_chunks(
    source: Source,
    options: ReadOptions,
    wanted: Sequence[str] | None,
    file_notes: Notes,
    progress: Progress | None,
) -> Iterator[Recording]:
    import soundfile

    if options.label_columns:
        raise InputError("a sound has no column of labels; give a file of them with `labels=`")
    try:
        with soundfile.SoundFile(source.seekable()) as sound:
            file_notes.format = f"{sound.format} at {sound.samplerate:,} Hz"
            names = unnamed(sound.channels)
            places = [_place(name, names) for name in options.columns] or list(range(len(names)))
            if wanted is not None:
                places = [places[at] for at in match_channels(wanted, [names[place] for place in places])]
            first = 0
            while len(frames := sound.read(max(_CHUNK_VALUES // len(names), 1), always_2d=True)):
                if np.isinf(frames).any():
                    raise InputError("this sound has infinite values")
                seconds, rest = np.divmod(first + np.arange(len(frames)), sound.samplerate)
                times = seconds * SECOND + rest * SECOND // sound.samplerate
                first += len(frames)
                if progress:
                    progress("Reading", first / max(sound.frames, first))
                yield Recording(
                    np.ascontiguousarray(frames[:, places]),
                    tuple(names[place] for place in places),
                    None if list(options.time_columns) == ["none"] else times,
                )
    except soundfile.SoundFileError as error:
        reason = getattr(error, "error_string", str(error))
        raise InputError(f"this sound file is damaged or cut short ({shown(reason)})") from None
    if not first:
        raise InputError("it holds no sound")


def _place(name: str, names: Sequence[str]) -> int:
    return int(name) - 1 if name in map(str, range(1, len(names) + 1)) else find(name, names)
