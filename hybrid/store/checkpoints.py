"""Checkpoints: the whole world at the end of a year, so that a run need not be simulated again from year 0.

They are a cache. One that is missing, damaged, or made by other code, for another run or by another user is
passed over. Compiled loops trust the state that they are given, so a stranger's must never be loaded.
"""

import hmac
import json
from collections.abc import Sequence
from contextlib import suppress
from hashlib import blake2b
from pathlib import Path

import numpy as np

from hybrid.files import DRAFT
from hybrid.scenario.scenario import Scenario
from hybrid.scenario.trust import secret
from hybrid.store.database import Row
from hybrid.store.run_config import storable_settings
from hybrid.version import fingerprint
from hybrid.world.state import World

FOLDER = "checkpoints"
VERSION = 1
EVERY = 25

_TAG_BYTES = 32
_COUNTS = np.dtype([(name, "<i8") for name in ("settled", "people", "unions")])


class Checkpoints:
    """`figures` are always those of the run's years, from 0 to the year in question."""

    def __init__(self, run: Path, scenario: Scenario) -> None:
        self._folder, self._scenario, self._secret = run / FOLDER, scenario, secret()
        settings = storable_settings(scenario)
        self._settings = {key: value for key, value in settings.items() if key != "llm"}

    def save(self, world: World, figures: Sequence[Row]) -> None:
        """A failure to write one costs only time later."""
        path = self._folder / f"{world.year:04}"
        draft = path.with_suffix(DRAFT)
        counts = np.array([(world.settled, len(world.people), len(world.unions))], _COUNTS)
        parts = [it.view(np.uint8).data for it in (counts, world.people, world.unions)]
        parts.insert(1, memoryview(world.par.data))
        if not self._secret or self._folder.is_symlink():
            return
        with suppress(OSError):
            self._folder.mkdir(exist_ok=True)
            try:
                draft.unlink(missing_ok=True)
                with draft.open("xb") as file:
                    file.writelines([self._tag(figures, parts), *parts])
                draft.replace(path)
            finally:
                draft.unlink(missing_ok=True)

    def nearest(self, figures: Sequence[Row]) -> World | None:
        """The world of the latest year, among these, that has a sound checkpoint."""
        for year in reversed(range(len(figures)) if self._secret else ()):
            path = self._folder / f"{year:04}"
            with suppress(OSError):
                if path.is_file() and (world := self._read(path, year, figures[: year + 1])):
                    return world
        return None

    def _read(self, path: Path, year: int, figures: Sequence[Row]) -> World | None:
        with path.open("rb") as file:
            tag, content = file.read(_TAG_BYTES), memoryview(file.read())
        if not hmac.compare_digest(tag, self._tag(figures, [content])):
            return None
        world, at = World(self._scenario), _COUNTS.itemsize
        world.settled, people, unions = np.frombuffer(content, _COUNTS, 1).item()
        if year:
            world.adopt(self._scenario.law_in(year))
        world.person_store.extend(people)
        world.union_store.extend(unions)
        for part in (
            memoryview(world.par.data),
            *(it.view(np.uint8).data for it in (world.people, world.unions)),
        ):
            part[:] = content[at : at + len(part)]
            at += len(part)
        return world

    def _tag(self, figures: Sequence[Row], parts: Sequence[memoryview]) -> bytes:
        tag = blake2b(key=self._secret, digest_size=_TAG_BYTES)
        about = VERSION, fingerprint(), self._settings, [row["digest"] for row in figures]
        tag.update(json.dumps(about, sort_keys=True).encode())
        for part in parts:
            tag.update(part)
        return tag.digest()
