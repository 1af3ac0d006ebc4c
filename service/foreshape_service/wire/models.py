"""Stored models."""

from pydantic import BaseModel, Field


class ModelInfo(BaseModel):
    """A stored model."""

    name: str
    version: str
    streams: str = Field(description="The glob of the streams that it watches")
    channels: list[str]
    patterns: list[str]
    span: int = Field(description="The samples in its longest occurrence")
    trainer: str | None


class ModelList(BaseModel):
    """Models in the order of their names."""

    models: list[ModelInfo]
