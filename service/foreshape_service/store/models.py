"""The stored models.

The set of models has a rising generation. A change is answered only when every partition refuses
commits from older generations, so it applies to every batch sent afterwards, on any worker.
"""

import asyncio
import hashlib
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field

from pydantic import BaseModel

from foreshape.errors import InputError
from foreshape.model import Model, parse
from foreshape.names import shown
from foreshape.recognition import Recognizer, cost
from foreshape.recording import match_channels
from foreshape_service import metrics
from foreshape_service.errors import NotFound
from foreshape_service.naming import check_glob, check_name, matches
from foreshape_service.store.connection import Script, Store, UnfitStore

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

    def places(self, stream: str, channels: Sequence[str]) -> tuple[int, ...] | None:
        """Where its channels are among a stream's, if it watches that stream."""
        if not matches(stream, self.streams):
            return None
        try:
            return tuple(match_channels(self.model.channels, channels))
        except InputError:
            return None


@dataclass(frozen=True)
class Snapshot:
    """One generation of models, in the order of their names."""

    generation: int = -1
    models: Mapping[str, StoredModel] = field(default_factory=dict)

    def watching(self, stream: str, channels: Sequence[str]) -> list[tuple[StoredModel, tuple[int, ...]]]:
        """The models that watch a stream, each with the places of its channels."""
        return [(one, places) for one in self.models.values() if (places := one.places(stream, channels))]

    def require(self, name: str) -> StoredModel:
        """The named model, or a 404."""
        if name not in self.models:
            raise NotFound(f"there is no model {shown(name)}; list the models to see their names")
        return self.models[name]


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

    async def _change(self, script: Script, *args: int | str | bytes) -> None:
        async with self._store.guard() as redis:
            generation = await script(redis, self._store.keys.registry, args)
            for keys in self._store.keys.partitions:
                await _FENCE(redis, [keys.generation], [generation])

    async def _load(self) -> None:
        known = {stored.entry: stored for stored in self.snapshot.models.values()}
        async with self._store.guard() as redis:
            generation, rows = await _READ(redis, self._store.keys.registry, list(known))
        models = []
        for entry, file in rows:
            try:
                models.append(known.get(entry) or await asyncio.to_thread(_parse, entry, file))
            except InputError as error:  # to go on without it would fade its alerts
                name = _Entry.model_validate_json(entry).name
                raise UnfitStore(f"this version cannot run the stored model {shown(name)}: {error}") from None
        self.snapshot = Snapshot(generation, {one.name: one for one in sorted(models, key=lambda m: m.name)})
        metrics.MODELS.set(len(models))


def _parse(entry: bytes, file: bytes) -> StoredModel:
    named, model = _Entry.model_validate_json(entry), parse(file)
    _ = model.version  # worked out here, off the event loop
    Recognizer(model)  # and so is its plan
    samples_per_tick = 1 if model.period is None else 1 + model.max_gap
    return StoredModel(named.name, named.streams, model, file, cost(model) * samples_per_tick, entry)
