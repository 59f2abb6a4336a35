"""A probe's folder: what the probe is, its replies, and what it has yet to hear back about."""

import json
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import astuple
from pathlib import Path
from typing import Any

from pydantic import BaseModel

from hybrid.errors import InputError
from hybrid.files import DRAFT, replaced
from hybrid.llm.calls import Reservation
from hybrid.llm.inbox import REQUESTS
from hybrid.scenario.trust import confine
from hybrid.store.folder import Folder
from hybrid.store.post_run_journal import PostRunJournal

FORMAT = 1
PROBE, CALLS, PENDING = "probe.json", "calls.jsonl", "pending.json"


class _PendingRecord(BaseModel):
    reservations: list[tuple[str, float, int]] = []
    notes: dict[str, str] = {}


class ProbeJournal(PostRunJournal):
    """It also keeps reservations and notes, so that the budget, batches and the inbox work as in a run."""

    def __init__(self, folder: Path) -> None:
        super().__init__(folder / CALLS)
        self._pending = folder / PENDING
        try:
            kept = _PendingRecord.model_validate_json(self._pending.read_bytes())
        except FileNotFoundError:
            return
        except ValueError:
            raise InputError(
                f"{self._pending}: is damaged. Remove it and run the command again; the replies are kept."
            ) from None
        super().reserve([Reservation(*it) for it in kept.reservations])
        self._notes |= kept.notes

    def reserve(self, reservations: Sequence[Reservation]) -> None:
        super().reserve(reservations)
        self._save()

    def release(self, ids: Sequence[str]) -> None:
        super().release(ids)
        self._save()

    def set_note(self, key: str, text: str | None) -> None:
        super().set_note(key, text)
        self._save()

    def _save(self) -> None:
        record = {"reservations": list(map(astuple, self.reservations())), "notes": self._notes}
        with replaced(self._pending) as file:
            file.write(json.dumps(record).encode())


class ProbeFolder:
    """`about` says what the probe is. Its `design` is a hash of every request.

    The server's address is not kept, so another server behind the same model's name passes for the same.
    """

    def __init__(self, path: Path, about: Mapping[str, Any]) -> None:
        self.path, self._about = path, about

    @contextmanager
    def opened(self) -> Iterator[ProbeJournal]:
        """The folder must be new, or hold this very probe, or one that never got as far as a reply."""
        held, lock = self._held(), Folder(self.path)
        lock.make_directory()
        if lock.is_locked():
            raise InputError(f"{self.path} is in use by another probe. Wait for it, or stop it.")
        with lock.locked():
            if held is None or held["design"] != self._about["design"]:
                self._take_over(held)
            yield ProbeJournal(self.path)

    def write(self, results: Mapping[str, Any] | None) -> None:
        with replaced(self.path / PROBE) as file:
            whole = {"format": FORMAT, **self._about, "results": results}
            file.write(json.dumps(whole, allow_nan=False, indent=1).encode())

    def _take_over(self, held: Mapping[str, Any] | None) -> None:
        journal = ProbeJournal(self.path)
        if held and (journal.calls or journal.reservations() or (self.path / REQUESTS).exists()):
            other = held["model"] != self._about["model"]
            what = f"of {str(held['model'])[:80]}" if other else "with other settings, templates or version"
            raise InputError(
                f"{self.path} holds a probe {what}, and no command overwrites one. Choose another --out."
            )
        (self.path / PENDING).unlink(missing_ok=True)
        self.write(None)

    def _held(self) -> dict[str, Any] | None:
        path = self.path / PROBE
        if not path.is_file():
            if self.path.exists() and not (self.path.is_dir() and all(map(_is_litter, self.path.iterdir()))):
                raise InputError(f"{self.path} exists and is not an empty folder. Choose another --out.")
            return None
        for link in filter(Path.is_symlink, self.path.iterdir()):
            confine(link, self.path.absolute(), f"The link {link}")
        try:
            held = json.loads(path.read_bytes())
            if held["format"] > FORMAT:
                raise InputError(f"{path}: format {held['format']} is from a newer version. Upgrade hybrid.")
            return {key: held[key] for key in ("design", "model")}
        except (ValueError, KeyError, TypeError, RecursionError):
            raise InputError(
                f"{path}: is damaged. Restore it from a copy, or choose another --out."
            ) from None


def _is_litter(path: Path) -> bool:
    return path.name.startswith(".") or path.name == PROBE + DRAFT
