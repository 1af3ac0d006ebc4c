"""Every setting of the service. `FORESHAPE_MAX_STREAMS` sets `max_streams`, and so on. Flags win."""

import json
import os
import re
import socket
from difflib import get_close_matches
from pathlib import Path
from typing import Annotated, Literal, Self
from urllib.parse import urlsplit

from pydantic import (
    AfterValidator,
    BeforeValidator,
    ByteSize,
    Field,
    PositiveInt,
    SecretStr,
    TypeAdapter,
    ValidationInfo,
    field_validator,
    model_validator,
)
from pydantic_settings import BaseSettings, NoDecode, SettingsConfigDict

from foreshape.durations import to_seconds
from foreshape_service.settings.mqtt import Broker
from foreshape_service.settings.receivers import Alertmanager, Grafana, Notification, Receiver, Webhook
from foreshape_service.wire.fields import MAX_LATENESS

PREFIX = "FORESHAPE_"
_REDIS_SCHEMES = ("redis", "rediss", "unix")
_SERVICE_LINK = re.compile(r"(^|_)SERVICE_(HOST|PORT)|_PORT$|PORT_\d+_")  # what Kubernetes sets
_NEXT_ADDRESS = re.compile(r"[\s,]+(?=[A-Za-z0-9]+://)")
_SENTINEL_SCHEMES = ("redis+sentinel", "rediss+sentinel")


def _split(value: object) -> object:
    """Read a variable that holds a list: as JSON, or with commas between the items."""
    if not isinstance(value, str):
        return value
    if value.lstrip().startswith(('["', "[{", "[ ", "[\n", "[]", "{")):
        items = json.loads(value)
        return items if isinstance(items, list) else [items]
    return [item.strip() for item in value.split(",")]


def _entries(value: object) -> object:
    """Read a list in which a bare address stands for an entry. An address may hold commas of its own."""
    if isinstance(value, str):
        is_json = value.lstrip().startswith(("[", "{"))
        value = json.loads(value) if is_json else _NEXT_ADDRESS.split(value.strip())
    items = [value] if isinstance(value, dict) else value
    if not isinstance(items, list):
        return items
    return [{"url": item} if isinstance(item, str) else item for item in items]


def _globs(value: object) -> object:
    """The names of series hold commas, so spaces part these."""
    if not isinstance(value, str):
        return value
    return json.loads(value) if re.match(r'\s*\[\s*["\]]', value) else value.split()


def _token(text: str) -> str:
    if not (16 <= len(text) <= 512 and all("!" <= c <= "~" for c in text)):
        raise ValueError("a token takes 16 to 512 visible ASCII characters; try `openssl rand -hex 24`")
    return text


def _origin(text: str) -> str:
    if not re.fullmatch(r"https?://[^/?#\s*]+/?", text):
        raise ValueError("needs an address with no path, such as https://example.com:8443")
    return text.lower().rstrip("/")


def _public_url(text: str) -> str:
    found = re.fullmatch(r"(https?://[^/?#\s*@]+)((?:/[\w.~-]+)*)/?", text, re.ASCII)
    if not found:
        raise ValueError(
            "needs the address at which people reach the service, such as https://example.com/shapes"
        )
    if re.fullmatch(r"/(v1|assets)(/.*)?|/api(/v\d.*)?", found[2]):
        raise ValueError("its path begins as the service's own routes do; choose another")
    return found[1].lower() + found[2]


def _redis_address(text: str) -> str:
    try:
        parts = urlsplit(text)
        if parts.scheme in _SENTINEL_SCHEMES:
            places = [urlsplit(f"//{host}") for host in parts.netloc.rpartition("@")[2].split(",")]
            usable = all(place.hostname and place.port != 0 for place in places) and len(parts.path) > 1
        else:
            usable = parts.scheme in _REDIS_SCHEMES and parts.port != 0
    except ValueError:  # its message may quote a part of the password
        usable = False
    if not usable:
        raise ValueError(
            "needs redis://HOST:PORT, rediss://HOST:PORT, unix://PATH or "
            "redis+sentinel://HOST:PORT,HOST:PORT/NAME; percent-encode a password"
        )
    return text


def _partitions(count: int) -> int:
    if count not in (16, 32, 64, 128, 256):
        raise ValueError("needs 16, 32, 64, 128 or 256")
    return count


def _seconds(value: object) -> object:
    return to_seconds(value) if isinstance(value, str) else value


def _default_data_dir() -> Path:
    return Path(os.environ.get("XDG_DATA_HOME") or "~/.local/share") / "foreshape"


Seconds = Annotated[float, Field(gt=0, le=1e9)]
Rate = Annotated[float, Field(ge=0.001, le=1e9)]
Bytes = Annotated[int, BeforeValidator(TypeAdapter(ByteSize).validate_python)]
Token = Annotated[str, AfterValidator(_token)]
Origin = Annotated[str, AfterValidator(_origin)]
_LIST = BeforeValidator(_split)
_ENTRIES = BeforeValidator(_entries)


class Settings(BaseSettings):
    """Secrets are left out of `repr`, and out of the messages about bad values."""

    model_config = SettingsConfigDict(
        env_prefix=PREFIX, env_ignore_empty=True, frozen=True, hide_input_in_errors=True
    )

    config: Path | None = None  # the file that the commands read the others from

    # Processes
    host: str = Field(default="127.0.0.1", min_length=1)
    port: int = Field(default=8000, ge=0, le=65535)
    public_url: Annotated[str, AfterValidator(_public_url)] | None = None
    workers: int = Field(default=1, ge=1, le=128)
    models: Annotated[list[Path], NoDecode, _LIST] = []
    shutdown_seconds: int = Field(default=10, ge=1, le=3600)
    log_format: Literal["text", "json"] = "text"
    log_level: Literal["debug", "info", "warning", "error"] = "info"

    # The store
    redis_url: Annotated[str, AfterValidator(_redis_address)] | None = Field(default=None, repr=False)
    key_prefix: str = Field(default="foreshape:", pattern=r"^[\w:.-]{1,64}$")
    partitions: Annotated[int, AfterValidator(_partitions)] = 16
    redis_timeout_seconds: Seconds = 5
    data_dir: Path = Field(default_factory=_default_data_dir)
    fsync: Literal["everysec", "always"] = "everysec"
    store_bytes: Bytes = Field(default=4 << 30, ge=8 << 20)

    # Access
    send_token: Annotated[list[Token], NoDecode, _LIST] = Field(default=[], repr=False)
    read_token: Annotated[list[Token], NoDecode, _LIST] = Field(default=[], repr=False)
    judge_token: Annotated[list[Token], NoDecode, _LIST] = Field(default=[], repr=False)
    manage_token: Annotated[list[Token], NoDecode, _LIST] = Field(default=[], repr=False)
    no_auth: bool = False
    allowed_hosts: Annotated[list[str], NoDecode, _LIST] = []
    allowed_origins: Annotated[list[Origin], NoDecode, _LIST] = []

    # Limits
    max_body_bytes: Bytes = Field(default=32 << 20, ge=1024)
    max_upload_bytes: Bytes = Field(default=64 << 20, ge=1024)
    max_streams: PositiveInt = 100_000
    max_subscribers: PositiveInt = 1000
    max_connections: PositiveInt = 10_000
    max_send_rate: Rate = 20_000
    max_request_rate: Rate = 1000
    max_job_bytes: Bytes = Field(default=4 << 30, ge=1 << 20)
    max_skew_seconds: Seconds = 3600
    max_waiting_bytes: Bytes = Field(default=256 << 20, ge=1024)

    # Event time
    lateness: Annotated[float, BeforeValidator(_seconds), Field(ge=0, le=MAX_LATENESS)] = 0

    # What is kept
    alert_retention: PositiveInt = 10_000
    occurrence_ttl_seconds: Seconds = 90 * 24 * 3600
    occurrence_bytes: Bytes = Field(default=256 << 20, ge=0)
    stream_ttl_seconds: Seconds = 30 * 24 * 3600
    tail_ticks: int = Field(default=10_000, ge=16, le=1_000_000)
    cache_bytes: Bytes = Field(default=512 << 20, ge=1)
    feed_bytes: Bytes = Field(default=64 << 20, ge=1024)
    silence_seconds: Seconds | None = None
    slow_subscriber_seconds: Seconds = 10

    # Sources and sinks
    mqtt: Annotated[list[Broker], NoDecode, _ENTRIES] = Field(default=[], max_length=32)
    remote_write_series: Annotated[list[str], NoDecode, BeforeValidator(_globs)] = Field(
        default=[], max_length=256
    )
    notify: Annotated[list[Notification], NoDecode, _ENTRIES] = Field(default=[], max_length=32)
    alertmanagers: Annotated[list[Alertmanager], NoDecode, _ENTRIES] = Field(default=[], max_length=32)
    grafanas: Annotated[list[Grafana], NoDecode, _ENTRIES] = Field(default=[], max_length=32)
    webhook_secret: str | None = Field(default=None, repr=False)
    webhooks: Annotated[list[Webhook], NoDecode] = Field(default=[], max_length=32)

    @field_validator("port", mode="before")
    @classmethod
    def _ignore_service_link(cls, value: object) -> object:
        """Kubernetes sets FORESHAPE_PORT=tcp://HOST:PORT in every pod beside a service named foreshape."""
        return cls.model_fields["port"].default if str(value).startswith("tcp://") else value

    @field_validator("webhooks", mode="before")
    @classmethod
    def _fill_receivers(cls, value: object, info: ValidationInfo) -> object:
        """A bare address is a receiver of every alert, and `webhook_secret` signs where none is named."""
        items = _entries(_split(value))
        if not isinstance(items, list):
            return items
        shared = info.data.get("webhook_secret")
        if not shared and any(isinstance(item, dict) and "secret" not in item for item in items):
            raise ValueError(
                "a webhook needs a secret: FORESHAPE_WEBHOOK_SECRET=whsec_$(openssl rand -base64 32)"
            )
        return [{"secret": shared} | item if isinstance(item, dict) else item for item in items]

    @model_validator(mode="after")
    def _labels_differ(self) -> Self:
        for entries in (self.receivers, self.mqtt):
            labels = [entry.label for entry in entries]
            if twice := [label for label in labels if labels.count(label) > 1]:
                raise ValueError(f"{twice[0]} is listed twice; give each entry a name of its own")
        return self

    @property
    def receivers(self) -> list[Receiver]:
        """Of every kind."""
        topics = [broker.receiver for broker in self.mqtt if broker.receiver]
        return [*self.webhooks, *self.notify, *self.alertmanagers, *self.grafanas, *topics]

    @property
    def subscribed(self) -> list[Broker]:
        """The brokers that ticks come from."""
        return [broker for broker in self.mqtt if broker.topics]

    @property
    def link(self) -> str:
        """Where people reach the service. Without `public_url` it is a guess."""
        host = socket.gethostname() if self.host in ("0.0.0.0", "::") else self.host
        return self.public_url or f"http://{f'[{host}]' if ':' in host else host}:{self.port}"

    @property
    def has_tokens(self) -> bool:
        """Whether callers must present a token. Without any, every caller has every role."""
        return bool(self.send_token or self.read_token or self.judge_token or self.manage_token)

    @property
    def path_prefix(self) -> str:
        """The path under which a proxy serves the service, or nothing."""
        return urlsplit(self.public_url or "").path

    def to_json(self) -> str:
        """All of it, secrets too, for a worker."""
        return json.dumps(
            self.model_dump(), default=lambda v: v.get_secret_value() if isinstance(v, SecretStr) else str(v)
        )

    @classmethod
    def misspelt(cls) -> dict[str, str]:
        """The variables that are set and nearly name a setting, each with the name that it resembles."""
        given = {name.removeprefix(PREFIX) for name in os.environ if name.startswith(PREFIX)}
        given = {name for name in given if not _SERVICE_LINK.search(name)}
        known = [name.upper() for name in cls.model_fields]
        return {
            PREFIX + name: PREFIX + meant
            for name in given.difference(known)
            for meant in get_close_matches(name, known, n=1, cutoff=0.75)
        }
