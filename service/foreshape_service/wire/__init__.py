"""The types of requests and replies. The client reads them too, so no server code is imported here.

Each lives in the module of its subject. Those of the first release can also be imported from here.
"""

from foreshape.alerts import Alert
from foreshape_service.wire.alerts import AlertPage
from foreshape_service.wire.models import ModelInfo, ModelList
from foreshape_service.wire.replies import Health, ProblemDetails
from foreshape_service.wire.streams import StreamInfo, StreamPage
from foreshape_service.wire.ticks import Batch, Batches, NamedBatch, Receipt, Receipts, Ticks

__all__ = [
    "Alert",
    "AlertPage",
    "Batch",
    "Batches",
    "Health",
    "ModelInfo",
    "ModelList",
    "NamedBatch",
    "ProblemDetails",
    "Receipt",
    "Receipts",
    "StreamInfo",
    "StreamPage",
    "Ticks",
]
