"""Writing a file so that a failure loses nothing."""

import os
from pathlib import Path

from foreshape.errors import InputError


def replace_file(path: str | os.PathLike[str], text: str) -> None:
    """Write `text` as UTF-8. An existing file is replaced whole or not at all."""
    try:
        if Path(path).exists() and not Path(path).is_file():  # a pipe or a device has nothing to lose
            Path(path).write_bytes(text.encode())
            return
        target = Path(path).resolve()
        draft = target.with_name(f".foreshape-{os.urandom(6).hex()}")
        try:
            draft.write_bytes(text.encode())
            draft.replace(target)
        finally:
            draft.unlink(missing_ok=True)
    except OSError as error:
        raise InputError(f"{path}: cannot write there: {error.strerror}") from None
