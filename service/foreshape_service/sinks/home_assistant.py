"""Each pattern of each stream as a sensor of Home Assistant, in retained messages. It does no I/O.

Alerts set the states, and a look at the streams every few seconds corrects them. So a sensor appears before
its first alert, leaves with its stream or model, and does not stay "forming" when a match is muted.
"""

import hashlib
import time
from collections.abc import Collection, Iterator, Mapping
from typing import NamedTuple
from urllib.parse import quote

from pydantic_core import to_json

from foreshape.alerts import Alert
from foreshape_service.broker import Outgoing

MAX_SENSORS = 1000
MATCHED_SECONDS = 60.0  # for which a sensor says so, unless something forms
_SETTLE_SECONDS = 2.0  # an alert is newer than a look at the streams that began this little after it
_STATES = ("idle", "forming", "matched")


class Sensor(NamedTuple):
    stream: str
    model: str
    pattern: str


class Sensors:
    """Knows what one connection has published. Give it up when that connection fails."""

    def __init__(self, topic: str, prefix: str, link: str) -> None:
        self._topic, self._prefix, self._link = topic, prefix, link
        self._shown: dict[Sensor, tuple[str, float]] = {}  # each one's state, and when an alert last set it

    def id_of(self, *names: str) -> str:
        """A name may hold what a topic may not."""
        return hashlib.sha256(to_json([self._topic, *names])).hexdigest()[:20]

    @property
    def ids(self) -> set[str]:
        return {self.id_of(*sensor) for sensor in self._shown}

    def after(self, alert: Alert, facts: Mapping[str, object]) -> Iterator[Outgoing]:
        sensor = Sensor(alert.stream, alert.model, alert.pattern)
        state = "idle" if alert.status == "faded" else alert.status
        yield from self._show(sensor, state, facts, time.monotonic())

    def as_seen(
        self, seen: Mapping[Sensor, Mapping[str, object] | None], began: float, earlier: Collection[str]
    ) -> Iterator[Outgoing]:
        """`seen` has all that exist, each with its warning's facts. `earlier` has the ids of old ones."""
        for sensor in self._shown.keys() - seen.keys():
            if began > self._shown[sensor][1] + _SETTLE_SECONDS:
                del self._shown[sensor]
        for sensor, facts in seen.items():
            old, since = self._shown.get(sensor, ("", -MATCHED_SECONDS))
            state = "forming" if facts else "idle"
            lasts = MATCHED_SECONDS if (old, state) == ("matched", "idle") else _SETTLE_SECONDS
            if state != old and began > since + lasts:
                yield from self._show(sensor, state, facts or {}, since)
        for id in set(earlier) - self.ids:
            yield from (Outgoing(topic, b"", retain=True) for topic in self._topics(id))

    def _show(
        self, sensor: Sensor, state: str, facts: Mapping[str, object], since: float
    ) -> Iterator[Outgoing]:
        config_topic, state_topic = self._topics(self.id_of(*sensor))
        if sensor not in self._shown:
            if len(self._shown) >= MAX_SENSORS:
                return
            yield Outgoing(config_topic, self._config(sensor, state_topic), retain=True)
        self._shown[sensor] = state, since
        yield Outgoing(state_topic, to_json({"state": state, **facts}), retain=True)

    def _topics(self, id: str) -> tuple[str, str]:
        return f"{self._prefix}/sensor/foreshape/{id}/config", f"{self._topic}/state/{id}"

    def _config(self, sensor: Sensor, state_topic: str) -> bytes:
        """No name goes into a template."""
        device = {
            "identifiers": [f"foreshape_{self.id_of(sensor.stream)}"],
            "name": sensor.stream,
            "manufacturer": "foreshape",
            "configuration_url": f"{self._link}/#/stream?name={quote(sensor.stream, safe='')}",
        }
        return to_json(
            {
                "name": sensor.pattern
                if sensor.model == sensor.pattern
                else f"{sensor.model} {sensor.pattern}",
                "unique_id": f"foreshape_{self.id_of(*sensor)}",
                "device_class": "enum",
                "options": _STATES,
                "state_topic": state_topic,
                "value_template": "{{ value_json.state }}",
                "json_attributes_topic": state_topic,
                "availability_topic": f"{self._topic}/status",
                "device": device,
                "origin": {"name": "foreshape"},
            }
        )
