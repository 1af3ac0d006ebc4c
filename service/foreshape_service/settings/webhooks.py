"""One receiver of webhooks, as the operator's settings describe it."""

import base64
import hashlib
from functools import cached_property
from typing import Literal

from pydantic import AnyHttpUrl, BaseModel, ConfigDict, Field, SecretStr, field_validator

_KEY_BYTES = range(24, 65)  # as Standard Webhooks asks
_MAX_SECRETS = 4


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


class Receiver(BaseModel):
    """An empty filter allows all. The address often holds a secret, so it is never shown."""

    model_config = ConfigDict(frozen=True, extra="forbid", hide_input_in_errors=True)

    url: AnyHttpUrl = Field(repr=False)
    secret: SecretStr
    name: str | None = Field(default=None, pattern=r"^[A-Za-z0-9_.-]{1,64}$")
    stream: tuple[str, ...] = Field(default=(), max_length=64, description="Names or globs")
    model: tuple[str, ...] = Field(default=(), max_length=64)
    pattern: tuple[str, ...] = Field(default=(), max_length=64)
    status: tuple[Literal["forming", "matched", "faded"], ...] = ()
    min_probability: float = Field(default=0, ge=0, le=1)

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

    @field_validator("stream", "model", "pattern", "status", mode="before")
    @classmethod
    def _one_or_many(cls, allowed: object) -> object:
        return (allowed,) if isinstance(allowed, str) else allowed

    @cached_property
    def secrets(self) -> list[str]:
        """Several while one replaces another."""
        return _each(self.secret)

    @cached_property
    def keys(self) -> list[bytes]:
        """Each signs every delivery."""
        return [_decode(one) for one in self.secrets]

    @cached_property
    def label(self) -> str:
        """Names the receiver in logs, in metrics and in the store, where its cursor is kept."""
        if self.name:
            return self.name
        identity = repr((str(self.url), self.stream, self.model, self.pattern, self.status))
        return f"{self.url.host}-{hashlib.sha256(identity.encode()).hexdigest()[:8]}"
