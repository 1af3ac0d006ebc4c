"""Replies that belong to no one kind of thing."""

from typing import Literal

from pydantic import BaseModel, ConfigDict, Field


class ProblemDetails(BaseModel):
    """Why a request was refused (RFC 9457)."""

    model_config = ConfigDict(extra="allow")

    type: str = "about:blank"
    title: str
    status: int
    detail: str
    next: int | None = Field(default=None, description="With 409: the offset that the stream expects")
    cause: str | None = Field(default=None, description="With 503: what is wrong with the store, in a word")


class Affected(BaseModel):
    """How many things a request applied to."""

    count: int


class Health(BaseModel):
    """A probe that passed."""

    status: Literal["ok"] = "ok"
    warning: str | None = Field(default=None, exclude_if=lambda text: text is None)
