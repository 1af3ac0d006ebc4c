"""The public surface, as one line for each name, parameter, flag, route, variable and metric.

`python -m tests.surface` prints it. At a release, add its lines to `released-surface.txt`.
"""

import dataclasses
import inspect
import re
from importlib import import_module
from typing import get_args, get_origin, get_overloads, get_type_hints

import typer
from prometheus_client import REGISTRY

import foreshape
from foreshape_cli.main import app
from foreshape_service.api.app import ROUTERS, create_app
from foreshape_service.settings import Settings

NAMES = {
    "foreshape": " ".join(foreshape.__all__),
    "foreshape.files": "read_chunks read_several read_labels column_labels read_examples",
    "foreshape.read_options": "ReadOptions",  # its fields are the keywords of `read`
    "foreshape.trainers.segmentation": "generate Segmentation Segment",
    "foreshape.trainers.tsdm": "align study to_model",
    "foreshape.trainers.tsdm.generated": "seismic droplets",
    "foreshape_service.client": " ".join(import_module("foreshape_service.client").__all__),
}


def keywords_of(function, parameter):
    """Those that a type checker allows for a `**parameter`."""
    (keywords,) = get_args(get_type_hints(function)[parameter.name]) or [None]
    return get_type_hints(keywords) if keywords else []


def of_function(name, function):
    signature = inspect.signature(function)
    for form in get_overloads(function) or [function]:
        yield f"{name} -> {getattr(inspect.signature(form).return_annotation, '__name__', '')}"
    for place, own in enumerate(signature.parameters.values()):
        default = "" if own.default is own.empty else f" = {own.default!r}"
        if own.kind is own.VAR_KEYWORD:
            yield from (f"{name}({keyword})" for keyword in keywords_of(function, own))
        else:
            yield f"{name}({own.name}{default})" + (f" at {place}" * (own.kind is not own.KEYWORD_ONLY))


def of_class(name, kind):
    yield name
    fields = [own.name for own in dataclasses.fields(kind)] if dataclasses.is_dataclass(kind) else []
    yield from (f"{name}.{field}" for field in getattr(kind, "model_fields", fields))
    for member, value in vars(kind).items():
        if inspect.isfunction(value) and (member[0] != "_" or (member == "__init__" and not fields)):
            yield from of_function(f"{name}.{member}", value)
        elif isinstance(value, property) and member[0] != "_":
            yield f"{name}.{member}"


def python():
    for module, names in NAMES.items():
        for name in names.split():
            value = getattr(import_module(module), name)
            yield from (of_class if inspect.isclass(value) else of_function)(f"{module}.{name}", value)


def commands():
    for name, command in typer.main.get_command(app).commands.items():
        for parameter in command.params:
            for flag in parameter.opts + parameter.secondary_opts:
                yield f"foreshape {name} {flag}"
            kind = parameter.type_descriptor.annotation
            kind = get_args(kind)[0] if get_origin(kind) is list else kind  # a list also takes one
            for choice in re.findall(r"'([\w-]+)'", str(kind)):
                yield f"foreshape {name} {parameter.opts[0]} {choice}"


def service():
    yield from (f"FORESHAPE_{name.upper()}" for name in Settings.model_fields)
    document = create_app(Settings(redis_url="redis://127.0.0.1:1")).openapi()  # it never connects
    for path, methods in document["paths"].items():
        for method, operation in methods.items():
            yield from (f"{method.upper()} {path} {own['name']}" for own in operation.get("parameters", ()))
    for route in (route for router in ROUTERS for route in router.routes):
        yield from (f"{method} {route.path_format}" for method in getattr(route, "methods", ["WS"]))
    for name, model in vars(import_module("foreshape_service.wire")).items():
        yield from (f"{name}.{field}" for field in getattr(model, "model_fields", ()))
    yield from (f"metric {own.name}" for own in REGISTRY.collect() if own.name.startswith("foreshape"))


def surface():
    return {line.strip() for part in (python, commands, service) for line in part()}


if __name__ == "__main__":
    print(*sorted(surface()), sep="\n")
