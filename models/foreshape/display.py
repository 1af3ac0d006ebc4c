"""How the library's larger objects show themselves, at a prompt and in a notebook."""

from importlib import import_module
from typing import Any

_NOTEBOOK = (
    "foreshape.reports.notebook"  # loaded only when asked for, so a running service never loads plotly
)


class Displayed:
    """Shows a short summary in place of all its numbers, and in a notebook a picture too."""

    def __init_subclass__(cls, **options: Any) -> None:
        super().__init_subclass__(**options)
        cls.__repr__ = Displayed.__repr__  # type: ignore[method-assign]  # or else `dataclass` writes its own

    def __repr__(self) -> str:
        return str(import_module(_NOTEBOOK).as_text(self))

    __str__ = __repr__

    def _repr_html_(self) -> str:
        return str(import_module(_NOTEBOOK).as_html(self))
