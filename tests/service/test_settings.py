import json
import os
import re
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
    docs = Path(__file__).parents[2] / "docs"
    pages = (docs / "reference/settings.md").read_text() + (docs / "how-to/secure.md").read_text()
    listed = set(re.findall(r"`FORESHAPE_(\w+)`", pages)) - {"TOKEN"}  # that one is the client's
    assert listed == {name.upper() for name in Settings.model_fields}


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


def test_a_file_lies_under_variables_and_flags_and_reaches_a_worker(variables, tmp_path, monkeypatch):
    (path := tmp_path / "foreshape.toml").write_text(
        """
        port = 1
        workers = 2
        lateness = "5s"
        models = ["washer.json"]
        manage_token = "${TOKEN}"
        notify = ["mailto://anna:hunter2@plant.test?to=a@plant.test,b@plant.test"]
        alertmanagers = [{url = "http://127.0.0.1:9093", token = "hunter2", labels = {team = "$${A}"}}]

        [[mqtt]]
        url = "mqtts://broker.test"
        username = "anna"
        password = "hunter2"
        ca_file = "ca.pem"
        version = 5
        topics = ["a/#", {topic = "b/+", stream = "{1}", channels = ["x.y"], zone = "Europe/Berlin"}]
        alerts = {home_assistant = true, status = "matched"}
        """
    )
    monkeypatch.setenv("TOKEN", TOKEN)
    variables(config=str(path), workers="3", port="tcp://10.0.0.1:80", lateness="1")
    settings = settings_from(lateness="2s")
    assert (settings.port, settings.workers, settings.lateness, settings.manage_token) == (1, 3, 2, [TOKEN])
    assert (settings.models, settings.mqtt[0].ca_file) == ([tmp_path / "washer.json"], tmp_path / "ca.pem")
    assert settings.alertmanagers[0].labels == {"team": "${A}"}
    assert [own.kind for own in settings.receivers] == ["notification", "alertmanager", "mqtt"]
    assert Settings(**json.loads(settings.to_json())).model_dump() == settings.model_dump()
    assert "hunter2" not in repr(settings) + repr(settings.receivers)


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("port = hunter2", "not TOML.*line 1"),
        ("notfy = []", "'notfy' is no setting; did you mean notify"),
        ('manage_token = "${ABSENT}"', "ABSENT is not set"),
        ('notify = ["hunter2"]', "notify: url: needs an Apprise address"),
        ('mqtt = ["mqtt://a:hunter2@b"]', "needs topics"),
        ('mqtt = {url = "mqtt://a:hunter2/x@b", topics = "#"}', "url: needs mqtt://"),
        ('mqtt = {url = "mqtt://b", topic = "#"}', "topic: there is no such field"),
        ('mqtt = {url = "mqtt://b", topics = ["a", "a#"]}', "topics: entry 2: topic: . and #"),
        ('mqtt = {url = "mqtt://b", topics = "$share/a/b"}', "lose the order"),
        ('mqtt = {url = "mqtt://b", topics = {topic = "a/+", stream = "{2}"}}', "only {topic}, {1}"),
        ('mqtt = {url = "mqtt://b", topics = {topic = "a", zone = "Mars"}}', "time zone"),
        ('mqtt = {url = "mqtt://b", topics = "#", ca_file = "a"}', "mqtts://"),
        ('alertmanagers = {url = "http://b", labels = {stream = "x"}}', "is none of"),
    ],
)
def test_a_fault_in_the_file_is_named_with_its_place(tmp_path, text, words):
    (path := tmp_path / "foreshape.toml").write_text(text)
    with pytest.raises(
        InputError, match=rf"foreshape\.toml: .*{re.escape(words) if '{' in words else words}"
    ) as refusal:
        settings_from(config=path)
    assert "hunter2" not in str(refusal.value)


def test_addresses_keep_their_own_commas_and_a_new_password_keeps_a_receivers_place(variables):
    variables(notify="mailto://a:one@b.test?to=c@b.test,d@b.test, ntfy://b.test/x")
    mail, phone = settings_from().notify
    assert (mail.url[-17:], phone.url) == ("c@b.test,d@b.test", "ntfy://b.test/x")
    assert settings_from(notify=[mail.url.replace("one", "two")]).notify[0].label == mail.label
