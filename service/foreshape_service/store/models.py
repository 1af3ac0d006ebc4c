"""The stored models with their shadows, the policies and the mutes.

Together they have a rising generation. A change is answered only when every partition refuses
commits from older generations, so it applies to every batch sent afterwards, on any worker.
"""

import asyncio
import hashlib
import logging
from collections.abc import Collection
from contextlib import suppress
from dataclasses import replace
from functools import partial
from typing import NamedTuple
from weakref import WeakValueDictionary

from pydantic import BaseModel

from foreshape.errors import InputError
from foreshape.model import Model, parse
from foreshape.model.document import count_fields
from foreshape.names import shown
from foreshape.recognition import Recognizer, cost
from foreshape_service import metrics
from foreshape_service.compiling import have_kernels
from foreshape_service.cooperative import run_with_pauses
from foreshape_service.errors import TooLarge, validated
from foreshape_service.naming import check_glob, check_name
from foreshape_service.store.connection import CONFIRM, Script, Store
from foreshape_service.store.failures import UnfitStore
from foreshape_service.store.history import History
from foreshape_service.store.mutes import MAX_MUTES, lasting, parse_mute
from foreshape_service.store.policies import MAX_POLICIES, MAX_POLICY_BYTES, by_precedence
from foreshape_service.store.snapshot import Snapshot, StoredModel, key_of
from foreshape_service.wire.mutes import MuteInfo
from foreshape_service.wire.policies import Policy, PolicyInfo

MAX_MODELS = 1000
MAX_TOTAL_BYTES = 256 << 20  # every worker holds every model
MAX_FIELDS = 150_000  # the most corridors take 100,000; to refuse millions would stall a worker for seconds

_STORE = Script("clock", "change_model")
_REMOVE = Script("clock", "change_model", flags="allow-oom")
_FENCE = Script("fence", flags="allow-oom")
_READ = Script("read_models", flags="no-writes")

logger = logging.getLogger(__name__)


class _Entry(BaseModel):
    name: str
    streams: str
    digest: str  # of the file
    installed: str | None = None  # the digest of the file that `serve` last brought for this name
    shadow: bool | None = None


class _Change(NamedTuple):
    """Without an entry, a removal."""

    name: str
    entry: str | bytes = ""
    file: bytes = b""


class ModelRegistry:
    """The models of a store, and this worker's copy of them."""

    def __init__(self, store: Store) -> None:
        self._store = store
        self.history = History(store)
        self._loading = asyncio.Lock()
        self._pushed: WeakValueDictionary[bytes, StoredModel] = WeakValueDictionary()  # parsed already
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
                await self._change([], floor=generation)
                await self._load()

    async def put(self, name: str, file: bytes, streams: str = "*") -> StoredModel:
        """Store a model, or replace the one of that name."""
        check_name(name, "model")
        check_glob(streams)
        if await asyncio.to_thread(count_fields, file) > MAX_FIELDS:
            raise TooLarge(f"a model may have {MAX_FIELDS:,} fields in all; is this a model's file?")
        file, old = file.removeprefix(b"\xef\xbb\xbf"), _entry_of(await self.current(), name)
        digest = await asyncio.to_thread(_digest, file)
        installed = old.installed if old else None
        return await self._put(_Entry(name=name, streams=streams, digest=digest, installed=installed), file)

    async def install(self, name: str, file: bytes) -> None:
        """Store a model that the service was started with, unless a push has replaced that very file."""
        check_name(name, "model")
        old, digest = _entry_of(await self.current(), name), _digest(file)
        if old and old.installed == digest:
            if old.digest != digest:
                logger.warning(
                    "Model %r was pushed after its file was last loaded, and the pushed one stays. "
                    "To go back to the file, push it",
                    name,
                )
            return
        if old and old.digest != digest:
            logger.warning("The stored model %r is replaced by its file, which is new to this store", name)
        streams = old.streams if old else "*"
        await self._put(_Entry(name=name, streams=streams, digest=digest, installed=digest), file)

    async def delete(self, name: str) -> None:
        """Remove a model with all its versions. What it had open ends."""
        (await self.current()).require(name)
        await self._change([_Change(name), _Change(key_of(name, shadow=True))])
        await self.history.remove(name, await self.history.versions(name))
        await self.current()

    async def put_shadow(self, name: str, file: bytes) -> None:
        """Run a version beside a model's live one, on the same streams."""
        digest = await asyncio.to_thread(_digest, file)
        await self._put(_Entry(name=name, streams="*", digest=digest, shadow=True), file)

    async def delete_shadow(self, name: str) -> None:
        await self._change([_Change(key_of(name, shadow=True))])
        await self.current()

    async def put_policy(self, name: str, body: bytes) -> PolicyInfo:
        """Store a policy, or replace the one of that name."""
        check_name(name, "policy")
        policy = PolicyInfo(name=name, **dict(validated(Policy, body, MAX_POLICY_BYTES, "policy")))
        check_glob(policy.streams)
        if sum(own.name != name for own in (await self.current()).policies) >= MAX_POLICIES:
            raise InputError(f"a service holds {MAX_POLICIES:,} policies; delete some, and use globs")
        await self._change([_Change(name, policy.model_dump_json())], self._store.keys.policies)
        await self.current()
        return policy

    async def delete_policy(self, name: str) -> None:
        (await self.current()).policy(name)
        await self._change([_Change(name)], self._store.keys.policies)
        await self.current()

    async def put_mute(self, name: str, body: bytes) -> MuteInfo:
        """Store a mute, or replace the one of that name. Those that have ended make room."""
        mute, known = parse_mute(name, body), (await self.current()).mutes
        others = {own.name for own in lasting(known)} - {name}
        if len(others) >= MAX_MUTES:
            raise InputError(f"a service holds {MAX_MUTES:,} mutes; delete some, and use globs")
        ended = [_Change(own.name) for own in known if own.name not in others]
        await self._change([*ended, _Change(name, mute.model_dump_json())], self._store.keys.mutes)
        await self.current()
        return mute

    async def delete_mute(self, name: str) -> None:
        (await self.current()).mute(name)
        await self._change([_Change(name)], self._store.keys.mutes)
        await self.current()

    async def fence(self, generation: int) -> None:
        """Have every partition refuse commits from older generations."""
        async with self._store.guard() as redis:
            for keys in self._store.keys.partitions:
                await _FENCE(redis, [keys.generation], [generation])

    async def forget(self, retired: Collection[bytes]) -> None:
        """Let go of retired models that have nothing open any more."""
        if retired:
            async with self._store.guard() as redis:
                await redis.hdel(self._store.keys.retired, *retired)
            kept = {key: model for key, model in self.snapshot.retired.items() if key not in retired}
            self.snapshot = replace(self.snapshot, retired=kept)

    async def _put(self, entry: _Entry, file: bytes) -> StoredModel:
        stored = await _parsed(entry.model_dump_json(exclude_none=True).encode(), file)
        name, version, snapshot = entry.name, stored.model.version, await self.current()
        others = [
            one for one in (*snapshot.models.values(), *snapshot.shadows.values()) if one.key != stored.key
        ]
        count, size = sum(not one.shadow for one in others), sum(len(one.file) for one in others)
        if (count >= MAX_MODELS and not entry.shadow) or len(file) + size > MAX_TOTAL_BYTES:
            raise InputError(
                f"a service holds {MAX_MODELS} models, of {MAX_TOTAL_BYTES >> 20} MiB in all; delete some"
            )
        old = (snapshot.shadows if entry.shadow else snapshot.models).get(name)
        if old is None or old.file != file:
            for one in filter(None, (old, stored)):  # the old may be from before there was a history
                await self.history.keep(name, one.model.version, one.file, snapshot.running(name))
        changes = [_Change(stored.key, stored.entry, file)]
        if not entry.shadow and (shadow := snapshot.shadows.get(name)) and shadow.model.version == version:
            changes.append(_Change(shadow.key))
        self._pushed[stored.entry] = stored
        await self._change(changes)
        await self.current()
        return stored

    async def _change(self, changes: list[_Change], of: str | None = None, *, floor: int = 0) -> None:
        """Of the models, or of the policies' or the mutes' key."""
        keys = self._store.keys
        changed = [keys.registry[0], of] if of else [*keys.registry, keys.retired]
        script = _STORE if any(change.entry for change in changes) else _REMOVE
        args = [floor, *(part for change in changes for part in change)]
        async with self._store.guard() as redis:
            generation = await script(redis, changed, args)
            await CONFIRM(redis, changed)
        await self.fence(generation)

    async def _load(self) -> None:
        keys, old = self._store.keys, self.snapshot
        known = {
            one.entry: one
            for own in (old.models, old.shadows, old.retired, self._pushed)
            for one in own.values()
        }
        async with self._store.guard() as redis:
            generation, rows, policies, retired_rows, mutes = await _READ(
                redis, [*keys.registry, keys.policies, keys.retired, keys.mutes], [b"\n".join(known)]
            )
        models, retired = [], {}
        for entry, file in rows:
            try:
                models.append(known.get(entry) or await _parsed(entry, file))
            except InputError as error:  # to go on without it would fade its alerts
                name = _Entry.model_validate_json(entry).name
                raise UnfitStore(f"this version cannot run the stored model {shown(name)}: {error}") from None
        for entry, file, key in retired_rows:
            with suppress(InputError):
                retired[key] = known.get(entry) or await _parsed(entry, file)
        models.sort(key=lambda one: one.name)
        live = {one.name: one for one in models if not one.shadow}
        self.snapshot = Snapshot(
            generation,
            live,
            by_precedence(map(PolicyInfo.model_validate_json, policies)),
            retired,
            {one.name: _beside(one, live[one.name]) for one in models if one.shadow and one.name in live},
            sorted(map(MuteInfo.model_validate_json, mutes), key=lambda mute: mute.name),
        )
        metrics.MODELS.set(len(live))


def _beside(shadow: StoredModel, live: StoredModel) -> StoredModel:
    return shadow if shadow.streams == live.streams else replace(shadow, streams=live.streams)


def _entry_of(snapshot: Snapshot, name: str) -> _Entry | None:
    return _Entry.model_validate_json(snapshot.models[name].entry) if name in snapshot.models else None


def _digest(file: bytes) -> str:
    return hashlib.sha256(file).hexdigest()


async def _parsed(entry: bytes, file: bytes) -> StoredModel:
    model = await run_with_pauses(partial(parse, file))
    if any(pattern.elastic for pattern in model.patterns):
        await have_kernels(elastic=True)
    return await run_with_pauses(partial(_prepared, entry, file, model))


def _prepared(entry: bytes, file: bytes, model: Model) -> StoredModel:
    named = _Entry.model_validate_json(entry)
    _ = model.version  # worked out here, off the event loop
    Recognizer(model)  # and so is its plan
    samples_per_tick = 1 if model.period is None else 1 + (model.span if model.hold else model.max_gap)
    cells = cost(model) * samples_per_tick
    return StoredModel(named.name, named.streams, model, file, cells, entry, bool(named.shadow))
