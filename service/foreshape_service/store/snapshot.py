"""One generation of the stored models, policies and mutes, as a worker holds it."""

from collections.abc import Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, field
from functools import cached_property, lru_cache

from foreshape.errors import InputError
from foreshape.model import Model
from foreshape.names import shown
from foreshape.recording import match_channels
from foreshape_service.errors import NotFound
from foreshape_service.naming import GlobIndex, matches
from foreshape_service.store.mutes import lasting
from foreshape_service.store.policies import lateness_and_keep
from foreshape_service.store.records import Setup, Watch
from foreshape_service.wire.mutes import MuteInfo
from foreshape_service.wire.policies import PolicyInfo
from foreshape_service.wire.versions import State

Places = tuple[int, ...]


def key_of(name: str, *, shadow: bool) -> str:
    """Tells a model from its shadow. No name holds that character."""
    return f"{name}\x1fshadow" if shadow else name


@dataclass(frozen=True)
class StoredModel:
    """A model under its name, with the glob of the streams that it watches."""

    name: str
    streams: str
    model: Model
    file: bytes
    cost: float  # the most cells that a tick updates
    entry: bytes
    shadow: bool = False

    @property
    def key(self) -> str:
        return key_of(self.name, shadow=self.shadow)

    def places(self, stream: str, setup: Setup) -> Places | None:
        """Where its channels are among a stream's, if it watches that stream."""
        return self.fit(setup) if matches(stream, self.streams) else None

    def is_run_by(self, watch: Watch) -> bool:
        return (watch.name, watch.version, watch.shadow) == (self.name, self.model.version, self.shadow)

    def fit(self, setup: Setup) -> Places | None:
        """Where its channels are among a stream's, if all are there."""
        return _places(tuple(self.model.channels), setup.channels, setup.widths)


@dataclass(frozen=True)
class Snapshot:
    """The models are in the order of their names."""

    generation: int = -1
    models: Mapping[str, StoredModel] = field(default_factory=dict)
    policies: Sequence[PolicyInfo] = ()  # by precedence
    retired: Mapping[bytes, StoredModel] = field(default_factory=dict)  # kept to end what they have open
    shadows: Mapping[str, StoredModel] = field(default_factory=dict)
    mutes: Sequence[MuteInfo] = ()  # by name, with some that have ended

    def candidates(self, stream: str) -> list[StoredModel]:
        """The models whose glob matches a stream, and after them their shadows."""
        return self._models.matching(stream)

    def watching(self, stream: str, setup: Setup) -> list[tuple[StoredModel, Places]]:
        """The models that watch a stream, each with the places of its channels."""
        return [(one, places) for one in self.candidates(stream) if (places := one.fit(setup))]

    def model_of(self, watch: Watch, *, or_retired: bool) -> StoredModel | None:
        """The very version that a stream has been running."""
        current = self.shadows if watch.shadow else self.models
        known = [current.get(watch.name), *(self.retired.values() if or_retired else ())]
        return next((one for one in known if one and one.is_run_by(watch)), None)

    def lateness_and_keep(self, stream: str, lateness: float) -> tuple[float, float]:
        """A stream's, in seconds. `lateness` is the default."""
        return lateness_and_keep(self._policies.matching(stream), lateness)

    def mutes_of(self, stream: str) -> list[MuteInfo]:
        return self._mutes.matching(stream)

    def require(self, name: str) -> StoredModel:
        """The named model, or a 404."""
        if name not in self.models:
            raise NotFound(f"there is no model {shown(name)}; list the models to see their names")
        return self.models[name]

    def running(self, name: str) -> dict[str, State]:
        """The versions of a model that are live and in shadow."""
        own = filter(None, (self.shadows.get(name), self.models.get(name)))
        return {one.model.version: "shadow" if one.shadow else "live" for one in own}

    def mute(self, name: str) -> MuteInfo:
        """The named mute, or a 404."""
        for mute in lasting(self.mutes):
            if mute.name == name:
                return mute
        raise NotFound(f"there is no mute {shown(name)}, or it has ended")

    def policy(self, name: str) -> PolicyInfo:
        """The named policy, or a 404."""
        for policy in self.policies:
            if policy.name == name:
                return policy
        raise NotFound(f"there is no policy {shown(name)}; list the policies to see their names")

    @cached_property
    def _models(self) -> GlobIndex[StoredModel]:
        return GlobIndex((one.streams, one) for one in (*self.models.values(), *self.shadows.values()))

    @cached_property
    def _mutes(self) -> GlobIndex[MuteInfo]:
        return GlobIndex((one.stream or "*", one) for one in self.mutes)

    @cached_property
    def _policies(self) -> GlobIndex[PolicyInfo]:
        return GlobIndex((one.streams, one) for one in self.policies)


@lru_cache(maxsize=16_384)
def _places(wanted: tuple[str, ...], channels: tuple[str, ...], widths: tuple[int, ...]) -> Places | None:
    """A stream that gains a channel keeps the models that fitted it before."""
    for width in (None, *reversed(widths)):
        with suppress(InputError):
            return tuple(match_channels(wanted, channels[:width]))
    return None
