"""The dashboard's static files: its own, the look that it shares with reports, and plotly's script."""

import gzip
import hashlib
from functools import cache
from importlib.util import find_spec
from pathlib import Path
from typing import NamedTuple

import foreshape

# Plotly writes its styles into the page. Scripts are held to files of this origin.
POLICY = (
    "default-src 'none'; script-src 'self'; style-src 'self' 'unsafe-inline'; img-src 'self' data: blob:; "
    "connect-src 'self'; base-uri 'none'; form-action 'none'; frame-ancestors 'none'"
)
_MEDIA_TYPES = {".html": "text/html", ".js": "text/javascript", ".css": "text/css", ".svg": "image/svg+xml"}


class File(NamedTuple):
    """A file, ready to be sent."""

    media_type: str
    etag: str
    gzipped: bytes


@cache
def paths() -> dict[str, Path]:
    """Every file by its name under /assets. A name is only looked up here, never joined to a folder."""
    folders = (Path(__file__).with_name("assets"), Path(foreshape.__file__).with_name("reports") / "look")
    found = {
        path.relative_to(folder).as_posix(): path
        for folder in folders
        for path in folder.rglob("*")
        if path.suffix in _MEDIA_TYPES
    }
    plotly = find_spec("plotly")  # found, and not imported
    assert plotly is not None
    return found | {"plotly.min.js": Path(str(plotly.origin)).with_name("package_data") / "plotly.min.js"}


@cache
def load(path: Path) -> File:
    content = path.read_bytes()
    etag = f'W/"{hashlib.sha256(content).hexdigest()[:16]}"'
    return File(_MEDIA_TYPES[path.suffix], etag, gzip.compress(content, 3))
