"""The journal of interviews, surveys and suggested codes, in a file of its own beside the run."""

import json
import os
from contextlib import suppress
from pathlib import Path

from hybrid.errors import Paused
from hybrid.llm.calls import Call
from hybrid.llm.journal import MemoryJournal
from hybrid.notes import note
from hybrid.store.side_files import SideFile

POST_RUN_CALLS = "asides.jsonl"
VERSION = 1


class PostRunJournal(MemoryJournal):
    """Only what was paid for is written, so that asking again is free and the script leaves no trace."""

    def __init__(self, file: SideFile | Path) -> None:
        super().__init__()
        self._file = file if isinstance(file, SideFile) else SideFile(file)
        self._path, self._whereabouts = self._file.writable, self._file.whereabouts("paid replies")
        for line in (it for path in self._file.existing for it in path.read_bytes().splitlines()):
            # A line that a crash cut short is asked again.
            with suppress(ValueError, KeyError, TypeError):
                if (entry := json.loads(line))["version"] == VERSION:
                    super().record(Call.from_json(entry))

    def record(self, call: Call, *, settles: str | None = None, durable: bool = True) -> None:
        if durable and self._whereabouts:
            note(self._whereabouts)
            self._whereabouts = ""
        if durable and self._path:
            try:
                self._path.parent.mkdir(0o700, parents=True, exist_ok=True)
                with self._path.open("ab") as file:
                    file.write(
                        b"\n" * bool(file.tell()) + json.dumps({"version": VERSION} | call.to_json()).encode()
                    )
                    file.flush()
                    os.fsync(file.fileno())
            except OSError as error:
                raise Paused(
                    f"{self._path} cannot be written ({error.strerror}). Check its disk and rights."
                ) from None
        super().record(call, settles=settles)
