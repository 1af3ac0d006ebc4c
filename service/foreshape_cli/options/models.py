"""The flag with which `scan` and `backtest` take their models."""

from collections.abc import Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

if TYPE_CHECKING:
    from foreshape import Model

ModelsFlag = Annotated[
    list[Path], typer.Option("--model", "-m", metavar="MODEL", help="A model file. Repeatable.")
]


def load_models(paths: Sequence[Path]) -> list["Model"]:
    """Models of one name are called by their paths, so that their alerts can be told apart."""
    from foreshape.loading import load_named

    models = {path: load_named(path) for path in paths}
    names = [model.name for model in models.values()]
    return [
        model if names.count(model.name) == 1 else model.model_copy(update={"name": str(path)})
        for path, model in models.items()
    ]


def common_channels(models: Sequence["Model"]) -> list[str] | None:
    """The channels to read, where all models watch the same."""
    return models[0].channels if all(own.channels == models[0].channels for own in models) else None
