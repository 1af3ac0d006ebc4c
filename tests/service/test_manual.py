"""The manual's reference tables say what the code does."""

import re
from datetime import datetime
from pathlib import Path
from types import NoneType, UnionType
from typing import Literal, Union, get_args, get_origin

import pytest
from pydantic import BaseModel

from foreshape.alerts import Alert, Band, Reason, Status
from foreshape_cli.commands.serve import settings_from
from foreshape_service.api.app import ROUTERS
from foreshape_service.settings.mqtt import Broker, Publication, Subscription
from foreshape_service.settings.receivers import Alertmanager, Grafana, Notification, Webhook

DOCS = Path(__file__).parents[2] / "docs"
TYPES = {str: "text", int: "integer", float: "number", bool: "boolean", datetime: "time", dict: "object"}


def named(text):
    return re.findall(r"`([^`]+)`", text)


def section(page, heading):
    return (DOCS / page).read_text().partition(f"# {heading}\n")[2].partition("\n## ")[0]


def rows_of(text):
    return [line[2:-2].split(" | ") for line in text.splitlines() if line.startswith("| ")][1:]


def fields_of(model, prefix=""):
    """Each field's name, type and whether it is always there, with the fields of its objects."""
    for name, field in model.model_fields.items():
        kind = field.annotation
        if get_origin(kind) in (Union, UnionType):
            (kind,) = set(get_args(kind)) - {NoneType}
        kind = str if get_origin(kind) is Literal else get_origin(kind) or kind
        is_object = issubclass(kind, BaseModel)
        yield prefix + name, "object" if is_object else TYPES[kind], field.is_required() and not prefix
        if is_object:
            yield from fields_of(kind, f"{name}.")


def test_the_table_of_an_alerts_fields_is_the_real_alert():
    rows = rows_of(section("reference/alerts.md", "Alerts"))
    listed = [(name, kind, present == "Always") for names, kind, present, _ in rows for name in named(names)]
    assert sorted(listed) == sorted(fields_of(Alert))
    values = {names: set(named(meaning)) for names, *_, meaning in rows}
    assert values["`status`"] == set(get_args(Status))
    assert values["`reason`"] == set(get_args(Reason))
    assert values["`forecast.channels`"] == set(Band.model_fields)


def test_the_table_of_routes_has_every_public_route_with_its_methods():
    methods = {}
    for route in (route for router in ROUTERS for route in router.routes):
        if getattr(route, "include_in_schema", True) and not re.match(
            "/v1/(trace|previews|teaching)|/docs", route.path
        ):
            methods.setdefault(route.path.replace(":name}", "}"), set()).update(
                getattr(route, "methods", ["WS"])
            )
    rows = rows_of(section("reference/routes.md", "All routes"))
    assert sorted(path for _, paths, _ in rows for path in named(paths)) == sorted(methods)
    for listed, paths, _ in rows:
        assert set(listed.split(", ")) == set().union(*map(methods.get, named(paths))), paths


@pytest.mark.parametrize(
    ("headings", "entries"),
    [
        (["Sinks"], [Webhook, Notification, Alertmanager, Grafana]),
        (["Brokers"], [Broker, Subscription]),
        (["Brokers", "Sinks"], [Publication]),
    ],
)
def test_every_field_of_a_sink_or_a_broker_is_listed(headings, entries):
    listed = {name for heading in headings for name in named(section("reference/settings.md", heading))}
    assert {name for entry in entries for name in entry.model_fields} <= listed


@pytest.mark.parametrize("page", ["how-to/mqtt.md", "how-to/get-alerts.md"])
def test_the_examples_of_settings_files_are_valid(page, tmp_path, monkeypatch):
    examples = re.findall(r"```toml\n(.*?)```", (DOCS / page).read_text(), re.DOTALL)
    assert examples
    for example in examples:
        for name in re.findall(r"\$\{(\w+)\}", example):
            monkeypatch.setenv(name, "secret")
        (tmp_path / "foreshape.toml").write_text(example)
        settings = settings_from(config=tmp_path / "foreshape.toml")
        assert settings.receivers or settings.subscribed
