"""Prometheus metrics. Every label has a small, fixed set of values: no name of a stream is one.

Under `serve` each worker writes its numbers to a shared folder, and any worker reports their sum.
"""

import os
from typing import Literal

from prometheus_client import CollectorRegistry, Counter, Gauge, Histogram, generate_latest, multiprocess

CONTENT_TYPE = "text/plain; version=0.0.4; charset=utf-8"
_SECONDS = (0.0005, 0.001, 0.0025, 0.005, 0.01, 0.025, 0.05, 0.1, 0.25, 0.5, 1, 2.5, 5)


def _counter(name: str, meaning: str, *labels: str) -> Counter:
    return Counter(name, meaning, labels, namespace="foreshape")


def _gauge(
    name: str, meaning: str, mode: Literal["livesum", "livemin", "livemostrecent"], *labels: str
) -> Gauge:
    return Gauge(name, meaning, labels, namespace="foreshape", multiprocess_mode=mode)


TICKS = _counter("ticks", "Ticks committed")
SKIPPED = _counter("skipped_ticks", "Ticks that a stream already had")
IGNORED = _counter("ignored_ticks", "Ticks that no model saw because of their time")
ALERTS = _counter("alerts", "Alerts committed", "status")
ERRORS = _counter("errors", "Requests and batches that were refused or failed", "code")
CONFLICTS = _counter("conflicts", "Commits that lost a race and were computed again")
LOADS = _counter("state_loads", "States that a worker had to fetch from the store")
STORE_ERRORS = _counter("store_errors", "Calls to the store that failed")
GAPS = _counter("gaps", "Times that a subscriber was told of alerts it cannot get")
SLOW_SUBSCRIBERS = _counter("slow_subscribers", "Subscribers cut off for not reading")
WORKER_STARTS = _counter("worker_starts", "Workers started, replacements included")
COMMIT_SECONDS = Histogram(
    "foreshape_commit_seconds", "Time from a batch's arrival to its commit", buckets=_SECONDS
)
SUBSCRIBERS = _gauge("subscribers", "Open websockets that follow alerts or a stream", "livesum")
CACHE_BYTES = _gauge("cache_bytes", "Memory in the workers' caches of stream states", "livesum")
WAITING_BYTES = _gauge("waiting_bytes", "Stored ticks that wait for the allowed lateness", "livemostrecent")
WORKERS = _gauge("workers", "Workers that are serving", "livesum")
STREAMS = _gauge("streams", "Streams in the store", "livemostrecent")
MODELS = _gauge("models", "Models in the store", "livemostrecent")
STORE_UP = _gauge("store_up", "1 while every worker reaches the store", "livemin")
STORE_WRITABLE = _gauge("store_writable", "1 while the store takes every worker's commits", "livemin")
STORE_MEMORY = _gauge("store_memory_bytes", "Memory in use on the store's fullest primary", "livemostrecent")
STORE_LIMIT = _gauge("store_memory_limit_bytes", "That primary's maxmemory, or 0 for none", "livemostrecent")
SOURCE_UP = _gauge("source_up", "0 while a broker's messages cannot be taken", "livemin", "source")
MQTT_MESSAGES = _counter("mqtt_messages", "Messages from a broker", "source", "outcome")
REMOTE_SAMPLES = _counter("remote_write_samples", "Samples that came by remote write", "outcome")

# These are named for webhooks, and cover every kind of sink.
DELIVERIES = _counter("webhook_deliveries", "Attempts to deliver an alert", "receiver", "outcome")
SINK_UP = _gauge("webhook_up", "0 if the receiver's last attempt failed", "livemin", "receiver")
SINK_GAPS = _counter("webhook_gaps", "Times that alerts were lost before their delivery", "receiver")
UNDELIVERED = _gauge(
    "webhook_undelivered", "Refused messages that wait for an operator", "livemostrecent", "receiver"
)

# A series that is born at 1 shows no increase, so those that alert rules watch begin at 0.
for _status in ("forming", "matched", "faded"):
    ALERTS.labels(_status)
for _code in ("401", "403", "409", "413", "422", "429", "500", "503"):
    ERRORS.labels(_code)


def render() -> bytes:
    """The metrics of the whole service, in the text format."""
    if "PROMETHEUS_MULTIPROC_DIR" not in os.environ:
        return generate_latest()
    registry = CollectorRegistry()
    multiprocess.MultiProcessCollector(registry)  # type: ignore[no-untyped-call]
    return generate_latest(registry)
