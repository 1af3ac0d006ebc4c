"""The receivers of alerts, as the operator's settings describe them. No address is ever shown."""

import base64
import hashlib
import re
from abc import abstractmethod
from functools import cached_property
from typing import Annotated, ClassVar, Literal

from pydantic import AfterValidator, AnyHttpUrl, BaseModel, ConfigDict, Field, SecretStr, field_validator

from foreshape_service.wire.connections import SinkKind

_KEY_BYTES = range(24, 65)  # as Standard Webhooks asks
_MAX_SECRETS = 4
_OWN_LABELS = ("alertname", "stream", "model", "pattern", "status", "occurrence")
_PASSWORD = re.compile(r"(?<=://)([^:/@]*):([^/]*)@")
_LONG_WORD = re.compile(r"[\w%~+-]{12,}")

Label = Annotated[str, Field(pattern=r"^[A-Za-z0-9_.-]{1,64}$")]


def _decode(secret: str) -> bytes:
    text = secret.removeprefix("whsec_").rstrip("=")
    try:
        key = base64.b64decode(text + "=" * (-len(text) % 4), validate=True)
    except ValueError:
        key = b""
    if len(key) not in _KEY_BYTES:
        raise ValueError(
            "a webhook's secret is whsec_ and 24 to 64 bytes in base64; "
            "make one with: echo whsec_$(openssl rand -base64 32)"
        )
    return key


def _each(secrets: SecretStr) -> list[str]:
    return secrets.get_secret_value().replace(",", " ").split() or [""]


def _header_value(token: SecretStr) -> SecretStr:
    if not re.fullmatch(r"[!-~]{1,4096}", token.get_secret_value()):
        raise ValueError("a token takes 1 to 4,096 visible ASCII characters")
    return token


def _label_name(name: str) -> str:
    if name in _OWN_LABELS or not re.fullmatch(r"[A-Za-z_]\w{0,127}", name, re.ASCII):
        raise ValueError(f"a label takes letters, digits and _, and is none of {', '.join(_OWN_LABELS)}")
    return name


def fingerprint(*identity: object) -> str:
    return hashlib.sha256(repr(identity).encode()).hexdigest()[:8]


class Part(BaseModel):
    """One entry of a list of settings."""

    model_config = ConfigDict(frozen=True, extra="forbid", hide_input_in_errors=True)


class Filters(Part):
    """The alerts that are wanted. An empty filter allows all."""

    stream: tuple[str, ...] = Field(default=(), max_length=64, description="Names or globs")
    model: tuple[str, ...] = Field(default=(), max_length=64)
    pattern: tuple[str, ...] = Field(default=(), max_length=64)
    status: tuple[Literal["forming", "matched", "faded"], ...] = ()
    min_probability: float = Field(default=0, ge=0, le=1)

    @field_validator("stream", "model", "pattern", "status", mode="before")
    @classmethod
    def _one_or_many(cls, allowed: object) -> object:
        return (allowed,) if isinstance(allowed, str) else allowed


class Receiver(Filters):
    """What every kind has."""

    kind: ClassVar[SinkKind]

    name: Label | None = None

    @cached_property
    def label(self) -> str:
        """Names the receiver in logs, in metrics and in the store, where its cursor is kept."""
        return self.name or self.default_name

    @property
    @abstractmethod
    def default_name(self) -> str:
        """Tells it from others, and shows no secret. To change it would lose a receiver's place."""

    @property
    def secrets(self) -> list[str]:
        """What no log may hold."""
        return []

    def _name_from(self, stem: str, address: str) -> str:
        return f"{stem}-{fingerprint(address, self.stream, self.model, self.pattern, self.status)}"


class Webhook(Receiver):
    """A server of the user's own, which gets signed messages."""

    kind = "webhook"

    url: AnyHttpUrl = Field(repr=False)
    secret: SecretStr

    @field_validator("secret", mode="before")
    @classmethod
    def _joined(cls, secret: object) -> object:
        return ",".join(map(str, secret)) if isinstance(secret, list) else secret

    @field_validator("secret")
    @classmethod
    def _usable(cls, secret: SecretStr) -> SecretStr:
        if len([_decode(one) for one in _each(secret)]) > _MAX_SECRETS:
            raise ValueError(f"a webhook takes {_MAX_SECRETS} secrets at most")
        return secret

    @property
    def secrets(self) -> list[str]:
        """Several while one replaces another."""
        return _each(self.secret)

    @cached_property
    def keys(self) -> list[bytes]:
        """Each signs every delivery."""
        return [_decode(one) for one in self.secrets]

    @property
    def default_name(self) -> str:
        return self._name_from(str(self.url.host), str(self.url))


class Notification(Receiver):
    """A chat, a mailbox or a phone, by its Apprise address. Any part of that may be a token."""

    kind = "notification"

    url: str = Field(repr=False, max_length=4096)
    group_seconds: float = Field(default=60, ge=0, le=86_400, description="Between messages, in a storm")

    @field_validator("url")
    @classmethod
    def _has_scheme(cls, url: str) -> str:
        if not re.match(r"[A-Za-z0-9]{1,32}://", url):
            raise ValueError(
                "needs an Apprise address, such as ntfys://HOST/TOPIC or mailtos://USER:PASSWORD@HOST"
            )
        return url

    @property
    def secrets(self) -> list[str]:
        passwords = [password for _, password in _PASSWORD.findall(self.url)]
        return [self.url, *passwords, *_LONG_WORD.findall(self.url)]

    @property
    def default_name(self) -> str:
        return self._name_from(self.url.partition(":")[0].lower(), _PASSWORD.sub(r"\1@", self.url))


class Api(Receiver):
    """A server that takes a bearer token, or a user and password in its address."""

    url: AnyHttpUrl = Field(repr=False)
    token: Annotated[SecretStr, AfterValidator(_header_value)] | None = None

    @property
    def secrets(self) -> list[str]:
        return [self.url.password or "", self.token.get_secret_value() if self.token else ""]

    @property
    def default_name(self) -> str:
        return self._name_from(self.kind, _PASSWORD.sub(r"\1@", str(self.url)))


class Alertmanager(Api):
    """`hold_seconds` must outlast its `group_wait` and `group_interval`, 30 s and 5 min by default."""

    kind = "alertmanager"

    labels: dict[Annotated[str, AfterValidator(_label_name)], str] = Field(default={}, max_length=32)
    hold_seconds: float = Field(default=360, ge=1, le=86_400, description="For which an alert fires at least")


class Grafana(Api):
    """A Grafana that gets alerts as annotations."""

    kind = "grafana"
