"""Receivers of alerts, and the messages that they refused."""

from datetime import datetime

from pydantic import BaseModel, Field

from foreshape.alerts import Alert


class SinkInfo(BaseModel):
    """A receiver of alerts."""

    name: str
    undelivered: int = Field(description="The messages that it kept refusing")


class SinkList(BaseModel):
    """Receivers in the order of the settings."""

    sinks: list[SinkInfo]


class UndeliveredMessage(BaseModel):
    """An alert that a receiver kept refusing."""

    id: str = Field(description="Its `webhook-id`")
    alert: Alert
    received: datetime = Field(description="When the alert was committed")
    refused: datetime = Field(description="When it was last refused")
    status: int = Field(description="The receiver's last answer")


class UndeliveredPage(BaseModel):
    """Messages, oldest first."""

    messages: list[UndeliveredMessage]
    total: int
