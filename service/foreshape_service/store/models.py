"""The stored models and policies.

Together they have a rising generation. A change is answered only when every partition refuses
commits from older generations, so it applies to every batch sent afterwards, on any worker.
"""

import asyncio
import hashlib
from collections.abc import Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, field

from pydantic import BaseModel, ValidationError

from foreshape.errors import InputError
from foreshape.model import Model, parse
from foreshape.names import shown
from foreshape.recognition import Recognizer, cost
from foreshape.recording import match_channels
from foreshape_service import metrics
from foreshape_service.errors import NotFound, as_service_error
from foreshape_service.naming import check_glob, check_name, matches
from foreshape_service.store.connection import Script, Store, UnfitStore
from foreshape_service.store.policies import MAX_POLICIES, by_precedence
from foreshape_service.store.records import Setup
from foreshape_service.wire import Policy, PolicyInfo

MAX_MODELS = 1000
MAX_TOTAL_BYTES = 256 << 20  # every worker holds every model

_STORE = Script("change_model")
_REMOVE = Script("change_model", flags="allow-oom")
_FENCE = Script("fence", flags="allow-oom")
_READ = Script("read_models", flags="no-writes")


class _Entry(BaseModel):
    name: str
    streams: str
    digest: str  # of the file


@dataclass(frozen=True)
class StoredModel:
    """A model under its name, with the glob of the streams that it watches."""

    name: str
    streams: str
    model: Model
    file: bytes
    cost: float  # the most cells that a tick updates
    entry: bytes

    def places(self, stream: str, setup: Setup) -> tuple[int, ...] | None:
        """Where its channels are among a stream's, if it watches that stream. Gaining one never ends that."""
        if matches(stream, self.streams):
            for width in (None, *reversed(setup.widths)):
                with suppress(InputError):
                    return tuple(match_channels(self.model.channels, setup.channels[:width]))
        return None


@dataclass(frozen=True)
class Snapshot:
    """One generation of models, in the order of their names."""

    generation: int = -1
    models: Mapping[str, StoredModel] = field(default_factory=dict)
    policies: Sequence[PolicyInfo] = ()  # by precedence

    def watching(self, stream: str, setup: Setup) -> list[tuple[StoredModel, tuple[int, ...]]]:
        """The models that watch a stream, each with the places of its channels."""
        return [(one, places) for one in self.models.values() if (places := one.places(stream, setup))]

    def require(self, name: str) -> StoredModel:
        """The named model, or a 404."""
        if name not in self.models:
            raise NotFound(f"there is no model {shown(name)}; list the models to see their names")
        return self.models[name]

    def policy(self, name: str) -> PolicyInfo:
        """The named policy, or a 404."""
        for policy in self.policies:
            if policy.name == name:
                return policy
        raise NotFound(f"there is no policy {shown(name)}; list the policies to see their names")


class ModelRegistry:
    """The models of a store, and this worker's copy of them."""

    def __init__(self, store: Store) -> None:
        self._store = store
        self._loading = asyncio.Lock()
        self.snapshot = Snapshot()  # perhaps out of date: a commit finds that out

    async def current(self) -> Snapshot:
        """The models as they are now."""
        async with self._store.guard() as redis:
            generation = int(await redis.get(self._store.keys.registry[0]) or 0)
        if generation != self.snapshot.generation:
            async with self._loading:
                if generation != self.snapshot.generation:
                    await self._load()
        return self.snapshot

    async def reach(self, generation: int) -> None:
        """Catch up with a generation that a partition demands."""
        async with self._loading:
            if self.snapshot.generation < generation:
                await self._load()
            if self.snapshot.generation < generation:  # the model registry's node lost its last writes
                await self._change(_REMOVE, generation, "")
                await self._load()

    async def put(self, name: str, file: bytes, streams: str = "*") -> StoredModel:
        """Store a model, or replace the one of that name."""
        check_name(name, "model")
        check_glob(streams)
        file = file.removeprefix(b"\xef\xbb\xbf")
        entry = _Entry(name=name, streams=streams, digest=hashlib.sha256(file).hexdigest())
        stored = await asyncio.to_thread(_parse, entry.model_dump_json().encode(), file)
        others = [other for other in (await self.current()).models.values() if other.name != name]
        if len(others) >= MAX_MODELS or len(file) + sum(len(one.file) for one in others) > MAX_TOTAL_BYTES:
            raise InputError(
                f"a service holds {MAX_MODELS} models, of {MAX_TOTAL_BYTES >> 20} MiB in all; delete some"
            )
        await self._change(_STORE, 0, name, stored.entry, file)
        await self.current()
        return stored

    async def delete(self, name: str) -> None:
        """Remove a model. What it had open fades."""
        (await self.current()).require(name)
        await self._change(_REMOVE, 0, name)
        await self.current()

    async def put_policy(self, name: str, body: bytes) -> PolicyInfo:
        """Store a policy, or replace the one of that name."""
        check_name(name, "policy")
        try:
            policy = PolicyInfo(name=name, **dict(Policy.model_validate_json(body)))
        except ValidationError as error:
            raise as_service_error(error) from None
        check_glob(policy.streams)
        if sum(own.name != name for own in (await self.current()).policies) >= MAX_POLICIES:
            raise InputError(f"a service holds {MAX_POLICIES:,} policies; delete some, and use globs")
        await self._change(_STORE, 0, name, policy.model_dump_json(), of_policies=True)
        await self.current()
        return policy

    async def delete_policy(self, name: str) -> None:
        (await self.current()).policy(name)
        await self._change(_REMOVE, 0, name, of_policies=True)
        await self.current()

    async def _change(self, script: Script, *args: int | str | bytes, of_policies: bool = False) -> None:
        registry = self._store.keys.registry
        changed = [registry[0], self._store.keys.policies] if of_policies else registry
        async with self._store.guard() as redis:
            generation = await script(redis, changed, args)
            for keys in self._store.keys.partitions:
                await _FENCE(redis, [keys.generation], [generation])

    async def _load(self) -> None:
        known = {stored.entry: stored for stored in self.snapshot.models.values()}
        async with self._store.guard() as redis:
            keys = [*self._store.keys.registry, self._store.keys.policies]
            generation, rows, policies = await _READ(redis, keys, list(known))
        models = []
        for entry, file in rows:
            try:
                models.append(known.get(entry) or await asyncio.to_thread(_parse, entry, file))
            except InputError as error:  # to go on without it would fade its alerts
                name = _Entry.model_validate_json(entry).name
                raise UnfitStore(f"this version cannot run the stored model {shown(name)}: {error}") from None
        self.snapshot = Snapshot(
            generation,
            {one.name: one for one in sorted(models, key=lambda m: m.name)},
            by_precedence(map(PolicyInfo.model_validate_json, policies)),
        )
        metrics.MODELS.set(len(models))


def _parse(entry: bytes, file: bytes) -> StoredModel:
    named, model = _Entry.model_validate_json(entry), parse(file)
    _ = model.version  # worked out here, off the event loop
    Recognizer(model)  # and so is its plan
    samples_per_tick = 1 if model.period is None else 1 + (model.span if model.hold else model.max_gap)
    return StoredModel(named.name, named.streams, model, file, cost(model) * samples_per_tick, entry)
