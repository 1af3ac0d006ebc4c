"""From bytes in any encoding to blocks of whole lines, each ended by a line feed."""

import codecs
import re
from collections.abc import Iterable, Iterator
from itertools import chain

from foreshape.errors import InputError
from foreshape.files.notes import Notes
from foreshape.files.unfinished import is_unfinished
from foreshape.names import shown

MAX_LINE = 16 << 20
_RECENT = 1 << 16  # characters by which a last line is judged

_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
    codecs.BOM_UTF8: "utf-8",
}
_CODE_PAGES = [f"cp{number}" for number in (*range(1250, 1257), 932, 949, 950)] + ["gb18030"]


def read_text(
    blocks: Iterable[bytes], encoding: str | None, file_notes: Notes, *, growing: bool = False
) -> Iterator[str]:
    """Each block of lines is given as soon as its last line has ended.

    A file that may be `growing` loses its last line if that is still being written.
    """
    rest, after_return, recent, count = "", False, "", 0
    for text in _decoded(blocks, encoding, file_notes):
        rest += text.removeprefix("\n") if after_return else text
        cut = rest.rfind("\n") + 1 or rest.rfind("\r") + 1
        lines, rest = rest[:cut], rest[cut:]
        after_return = lines.endswith("\r") and not rest
        if len(rest) > MAX_LINE:
            raise InputError(f"a line may have {MAX_LINE >> 20} MiB; write one tick per line")
        if "\r" in lines:
            # The first is what a program writes when it and Windows both add a return.
            lines = lines.replace("\r\r\n", "\n").replace("\r\n", "\n").replace("\r", "\n")
        if lines:
            recent, count = (recent + lines[-_RECENT:])[-_RECENT:], count + lines.count("\n")
            yield lines
    ended, rest = rest.endswith(("\r", "\x1a")), rest.rstrip("\r\x1a")
    if rest and growing and not ended and is_unfinished(rest, recent):
        file_notes.note(f"line {count + 1} is unfinished, and was left out")
    elif rest:
        yield rest.replace("\r", "\n") + "\n"


def _decoded(blocks: Iterable[bytes], encoding: str | None, file_notes: Notes) -> Iterator[str]:
    """Text is ASCII until a byte shows otherwise, which may be deep in the file."""
    decoder, line = None, 1
    file_notes.decisions.setdefault("encoding", "utf-8")
    for block in chain(blocks, [b""]):
        if decoder is None and (encoding or not block.isascii() or b"\0" in block):
            encoding = file_notes.decisions["encoding"] = encoding or _guess(block, file_notes)
            decoder = _decoder(encoding)
        try:
            text = decoder.decode(block, final=not block) if decoder else block.decode("ascii")
        except UnicodeError:
            raise InputError(f"this is not {encoding} text; name its encoding with `encoding=`") from None
        if "\0" in text and re.search("[\x01-\x08\ufffd]", text):
            raise InputError("this is not text; give CSV, TSV, JSON Lines, Parquet, xlsx, .npy, WAV or FLAC")
        for character, note in (
            ("\0", "left out NUL characters"),
            ("\ufffd", f"some bytes are not {encoding}; if names look wrong, pass `encoding=`"),
        ):
            if character in text:
                file_notes.note(note, line + text.count("\n", 0, text.index(character)))
        yield text.replace("\ufeff", "").replace("\0", "")
        line += text.count("\n")


def _decoder(encoding: str) -> codecs.IncrementalDecoder:
    try:
        "a".encode(encoding)  # refuses codecs that are not for text, too
        return codecs.getincrementaldecoder(encoding)(errors="replace")
    except (LookupError, ValueError):
        raise InputError(f"`encoding=` {shown(encoding)} is unknown; try utf-8, utf-16 or cp1252") from None


def _guess(block: bytes, file_notes: Notes) -> str:
    for mark, encoding in _MARKS.items():
        if block.startswith(mark):
            return encoding
    for encoding, high_bytes in (("utf-16-le", block[1:2000:2]), ("utf-16-be", block[0:2000:2])):
        if high_bytes.count(0) > len(high_bytes) / 2:
            return encoding
    text = _decoder("utf-8").decode(block)
    faults = text.count("\ufffd") - block.count("\ufffd".encode())
    if 3 * faults <= len(text) - len(text.encode("ascii", "ignore")):  # a stray byte makes no code page
        return "utf-8"
    encoding = _code_page(block)
    file_notes.note(f"not UTF-8, so read as {encoding}; if names look wrong, pass `encoding=`")
    return encoding


def _code_page(block: bytes) -> str:
    """A table has few words to judge by. Western text shows in that its accents stand alone."""
    if not re.search(rb"[\x80-\xff]{3}|[\x81\x8d\x8f\x90\x9d]", block):
        return "cp1252"
    from charset_normalizer import from_bytes

    words = [word for word in re.split(rb"[\n\r\t,;]", block) if not word.isascii()]
    best = from_bytes(b" ".join(list(dict.fromkeys(words))[:500]), cp_isolation=_CODE_PAGES).best()
    return best.encoding if best else "latin-1"
