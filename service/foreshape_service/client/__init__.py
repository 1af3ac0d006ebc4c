"""A typed client of the service: `Client` for plain code and `AsyncClient` for asyncio."""

from foreshape_service.client.asynchronous import AsyncClient
from foreshape_service.client.blocking import Client, Sender, Subscription
from foreshape_service.client.errors import Refused, Unavailable
from foreshape_service.client.sending import AsyncSender
from foreshape_service.client.subscribing import AsyncSubscription, Gap

__all__ = [
    "AsyncClient",
    "AsyncSender",
    "AsyncSubscription",
    "Client",
    "Gap",
    "Refused",
    "Sender",
    "Subscription",
    "Unavailable",
]
