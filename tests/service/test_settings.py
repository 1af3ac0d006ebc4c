import json
import os
from pathlib import Path

import pytest

from foreshape.errors import InputError
from foreshape_cli.commands.serve import settings_from
from foreshape_service.settings import Settings

SECRET = "whsec_" + "c2VjcmV0" * 4
TOKEN = "a-token-of-enough-length"


@pytest.fixture(autouse=True)
def variables(monkeypatch):
    for name in [name for name in os.environ if name.startswith("FORESHAPE_")]:
        monkeypatch.delenv(name)
    return lambda **given: [monkeypatch.setenv(f"FORESHAPE_{n.upper()}", text) for n, text in given.items()]


def test_a_flag_wins_over_a_variable_and_an_empty_variable_is_unset(variables):
    variables(port="1234", workers="3", redis_url="", send_token="")
    settings = settings_from(port=5678, workers=None)
    assert (settings.port, settings.workers, settings.redis_url) == (5678, 3, None)
    assert not settings.has_tokens


def test_a_size_takes_units(variables):
    variables(cache_bytes="2GiB", max_body_bytes="5000")
    assert (Settings().cache_bytes, Settings().max_body_bytes) == (2 << 30, 5000)


def test_a_list_is_written_with_commas_or_as_json(variables):
    variables(read_token=f"{TOKEN}, {TOKEN}2", allowed_hosts='["a.example", "b.example"]')
    settings = settings_from()
    assert settings.read_token == [TOKEN, TOKEN + "2"]
    assert settings.allowed_hosts == ["a.example", "b.example"]


@pytest.mark.parametrize(
    ("name", "text"),
    [
        ("port", "hunter2"),
        ("send_token", "hunter2"),
        ("manage_token", "hunter2 with spaces in it"),
        ("manage_token", " , "),
        ("redis_url", "hunter2@localhost"),
        ("redis_url", "redis://user:hunter2/x@localhost"),
        ("webhooks", '[{"url": "hunter2'),
        ("webhooks", "http://127.0.0.1/hunter2"),
        ("allowed_origins", "hunter2"),
        ("silence_seconds", "nan"),
    ],
)
def test_a_bad_value_is_named_but_not_shown(variables, name, text):
    variables(**{name: text})
    with pytest.raises(InputError, match=f"^FORESHAPE_{name.upper()}: ") as refusal:
        settings_from()
    assert "hunter2" not in str(refusal.value)


def test_a_misspelt_variable_is_noticed(variables):
    variables(manage_tokens=TOKEN, url="http://127.0.0.1:8000")
    assert Settings.misspelt() == {"FORESHAPE_MANAGE_TOKENS": "FORESHAPE_MANAGE_TOKEN"}


def test_secrets_reach_a_worker_and_no_repr(variables):
    variables(webhook_secret=SECRET, manage_token=TOKEN, redis_url="redis://:hunter2@localhost")
    settings = settings_from(webhooks=["http://127.0.0.1/hunter2"])
    assert Settings(**json.loads(settings.to_json())) == settings
    assert not any(secret in repr(settings) for secret in (SECRET, TOKEN, "hunter2"))


def test_every_setting_is_documented():
    pages = "".join(page.read_text() for page in Path(__file__).parents[2].glob("docs/*.md"))
    assert [name for name in Settings.model_fields if f"FORESHAPE_{name.upper()}" not in pages] == []


def test_the_variables_that_kubernetes_sets_for_a_service_are_passed_over(variables):
    links = {"PORT": "tcp://10.0.0.1:80", "SERVICE_HOST": "10.0.0.1", "REDIS_PORT": "tcp://10.0.0.2:6379"}
    variables(**links, PORT_80_TCP="tcp://10.0.0.1:80")
    assert (settings_from().port, settings_from(port=9).port, Settings.misspelt()) == (8000, 9, {})


@pytest.mark.parametrize(
    "url", ["example.com", "https://example.com/v1", "https://a.com/api", "https://a.com/a?b"]
)
def test_a_public_url_is_an_address_whose_path_hides_no_route(url):
    with pytest.raises(InputError):
        settings_from(public_url=url)
    assert settings_from(public_url="https://Example.com:8/api/Shapes/").path_prefix == "/api/Shapes"
