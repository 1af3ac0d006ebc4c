"""Pages of alerts."""

from datetime import datetime

from pydantic import BaseModel, Field

from foreshape.alerts import Alert
from foreshape_service.wire.fields import Cursor


class AlertPage(BaseModel):
    """Alerts, oldest first."""

    alerts: list[Alert]
    received: list[datetime] = Field(description="When each was committed")
    cursor: Cursor
    gap: bool = Field(description="Whether alerts after the given cursor are no longer kept")
