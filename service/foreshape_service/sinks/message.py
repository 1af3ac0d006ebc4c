"""An alert as a signed message (Standard Webhooks 1.0)."""

import base64
import hmac
from collections.abc import Sequence
from dataclasses import dataclass
from datetime import datetime
from typing import Self

from pydantic_core import to_json

from foreshape.alerts import Alert


@dataclass(frozen=True)
class Message:
    """Its id and body are the same on every attempt, on every worker and after a restart."""

    id: str
    body: bytes

    @classmethod
    def of(cls, alert: Alert, committed: datetime) -> Self:
        payload = {"type": f"alert.{alert.status}", "timestamp": alert.time or committed, "data": alert}
        return cls(f"msg_{alert.id}_{alert.status}", to_json(payload))

    def headers(self, keys: Sequence[bytes], epoch_seconds: int) -> dict[str, str]:
        """Sign one attempt. Receivers refuse an old signature, so each attempt has its own."""
        signed = f"{self.id}.{epoch_seconds}.".encode() + self.body
        signatures = (base64.b64encode(hmac.digest(key, signed, "sha256")).decode() for key in keys)
        return {
            "content-type": "application/json",
            "webhook-id": self.id,
            "webhook-timestamp": str(epoch_seconds),
            "webhook-signature": " ".join(f"v1,{signature}" for signature in signatures),
        }
