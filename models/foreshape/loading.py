"""What a model is called when it comes from a file.

Trainers write no name, so that the same seed gives the same bytes wherever they are saved.
"""

from os import PathLike
from pathlib import Path

from foreshape.model import Model, load


def named_after(model: Model, path: str | PathLike[str]) -> Model:
    """The model under its file's name, less the extension, unless it has a name of its own."""
    if model.name != Model.model_fields["name"].default:
        return model
    return model.model_copy(update={"name": Path(path).stem.encode(errors="replace").decode()})


def load_named(path: str | PathLike[str]) -> Model:
    """Load a model as the commands do: `heart.json` is `heart`, unless the file says otherwise."""
    return named_after(load(path), path)
