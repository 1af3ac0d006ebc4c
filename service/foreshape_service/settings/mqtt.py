"""An MQTT broker: how to reach it, the topics that give ticks, and the topic that gets alerts."""

import re
from functools import cached_property
from pathlib import Path
from typing import Annotated, Literal, Self
from urllib.parse import SplitResult, unquote, urlsplit
from zoneinfo import ZoneInfo

from pydantic import AfterValidator, BeforeValidator, Field, SecretStr, field_validator, model_validator

from foreshape_service.settings.receivers import Filters, Label, Part, Receiver, fingerprint
from foreshape_service.wire.fields import MAX_CHANNELS, MAX_NAME

PLACEHOLDER = re.compile(r"\{(\w*)\}")
_PORTS = {"mqtt": 1883, "mqtts": 8883, "ws": 80, "wss": 443}

Text = Annotated[str, Field(min_length=1, max_length=MAX_NAME, pattern=r"^[^\x00-\x1f\x7f-\x9f]*$")]


def _filter(text: str) -> str:
    if not re.fullmatch(r"((\+|[^/+#]*)/)*(#|\+|[^/+#]*)", text):
        raise ValueError("+ and # each stand for whole levels, and # comes last, as in plant/+/power/#")
    if text.startswith(("$share/", "$queue/")):
        raise ValueError(
            "a shared subscription would lose the order of ticks; instances take turns by themselves"
        )
    return text


def _topic(text: str) -> str:
    if re.search(r"[+#]|^\$|/$", text):
        raise ValueError("a topic to publish on has no + or #, and neither begins with $ nor ends with /")
    return text


def _table(key: str) -> BeforeValidator:
    """A bare text stands for a table with this key."""
    return BeforeValidator(lambda value: {key: value} if isinstance(value, str) else value)


class Subscription(Part):
    """In `stream` and `channel`, `{1}` is what the first wildcard matched, and `{topic}` the topic."""

    topic: Annotated[Text, AfterValidator(_filter)]
    stream: Text = "{topic}"
    channel: Text | None = Field(default=None, description="That of a bare value")
    channels: dict[Text, Text] = Field(default={}, max_length=MAX_CHANNELS, description="Each one's path")
    time: str = Field(default="time", max_length=MAX_NAME, description="Its path, or nothing")
    zone: str = Field(default="UTC", description="That of times without one")

    @field_validator("channels", mode="before")
    @classmethod
    def _named_by_path(cls, channels: object) -> object:
        return {str(path): path for path in channels} if isinstance(channels, list) else channels

    @field_validator("zone")
    @classmethod
    def _known(cls, zone: str) -> str:
        try:
            return zone if zone == "UTC" else ZoneInfo(zone).key
        except (KeyError, ValueError, OSError):
            raise ValueError("needs the name of a time zone, such as Europe/Berlin") from None

    @model_validator(mode="after")
    def _fits_topic(self) -> Self:
        if self.channel and self.channels:
            raise ValueError("give `channel` for a bare value or `channels` for JSON, not both")
        known = ["topic", *(str(place + 1) for place in range(len(re.findall("[+#]", self.topic))))]
        used = PLACEHOLDER.findall(" ".join([self.stream, self.channel or "", *self.channels]))
        if set(used) - set(known):
            raise ValueError(f"names for this topic may hold only {', '.join(f'{{{own}}}' for own in known)}")
        return self


class Publication(Filters):
    """Where alerts go on a broker."""

    topic: Annotated[Text, AfterValidator(_topic)] = "foreshape/alerts"
    home_assistant: Annotated[Text, AfterValidator(_topic)] | None = Field(
        default=None, description="Its discovery prefix"
    )

    @field_validator("home_assistant", mode="before")
    @classmethod
    def _usual_prefix(cls, prefix: object) -> object:
        return ("homeassistant" if prefix else None) if isinstance(prefix, bool) else prefix


class Broker(Part):
    """Its address may hold a password, and so is never shown."""

    url: str = Field(repr=False, max_length=4096)
    name: Label | None = None
    username: str | None = Field(default=None, max_length=4096)
    password: SecretStr | None = Field(default=None, max_length=16_384)
    version: Literal["5", "3.1.1"] | None = Field(default=None, description="By default, the best it speaks")
    client_id: Text | None = None
    ca_file: Path | None = None
    cert_file: Path | None = None
    key_file: Path | None = None
    topics: tuple[Annotated[Subscription, _table("topic")], ...] = Field(default=(), max_length=1000)
    alerts: Annotated[Publication | None, _table("topic")] = None

    @field_validator("url")
    @classmethod
    def _usable(cls, url: str) -> str:
        try:
            parts = urlsplit(url)
            usable = parts.scheme in _PORTS and (parts.hostname or "").encode("idna") and parts.port != 0
        except ValueError:  # its message may quote a part of the password
            usable = False
        if not usable or parts.query or parts.fragment or (parts.path.strip("/") and "mqtt" in parts.scheme):
            raise ValueError(
                "needs mqtt://HOST:PORT, or mqtts, ws or wss, with no topic in it; percent-encode a password"
            )
        return url

    @field_validator("version", mode="before")
    @classmethod
    def _as_text(cls, version: object) -> object:
        return "5" if version in (5, "5.0") else version

    @field_validator("topics", mode="before")
    @classmethod
    def _one_or_many(cls, topics: object) -> object:
        return [topics] if isinstance(topics, str | dict) else topics

    @model_validator(mode="after")
    def _complete(self) -> Self:
        if not (self.topics or self.alerts):
            raise ValueError("a broker needs topics to read, as in --topic 'plant/#', or `alerts` to publish")
        if (self.ca_file or self.cert_file or self.key_file) and not self.is_encrypted:
            raise ValueError("certificates need an address that begins with mqtts:// or wss://")
        if self.key_file and not self.cert_file:
            raise ValueError("`key_file` needs a `cert_file`")
        if self.credentials[1] and not self.credentials[0]:
            raise ValueError("a password needs a `username`")
        return self

    @property
    def address(self) -> SplitResult:
        return urlsplit(self.url)

    @property
    def place(self) -> tuple[str, int]:
        """Its host and port."""
        return self.address.hostname or "", self.address.port or _PORTS[self.address.scheme]

    @property
    def is_encrypted(self) -> bool:
        return self.address.scheme in ("mqtts", "wss")

    @property
    def credentials(self) -> tuple[str, str]:
        """The user and the password, each perhaps empty."""
        password = self.password.get_secret_value() if self.password else unquote(self.address.password or "")
        return self.username or unquote(self.address.username or ""), password

    @cached_property
    def label(self) -> str:
        """Names it in logs, in metrics and in the store. Its session outlasts a change of topics."""
        return self.name or f"mqtt-{fingerprint(self.place, self.credentials[0])}"

    @cached_property
    def receiver(self) -> "Topic | None":
        return Topic(broker=self, **self.alerts.model_dump()) if self.alerts else None


class Topic(Publication, Receiver):
    """A broker as a receiver of alerts."""

    kind = "mqtt"

    broker: Broker

    @property
    def default_name(self) -> str:
        return self.broker.label
