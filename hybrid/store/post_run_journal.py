"""The journal of interviews, surveys and suggested codes, in a file of its own beside the run."""

import json
import os
from contextlib import suppress
from pathlib import Path

from hybrid.errors import Paused
from hybrid.llm.calls import Call
from hybrid.llm.journal import MemoryJournal

POST_RUN_CALLS = "asides.jsonl"
VERSION = 1


class PostRunJournal(MemoryJournal):
    """Only what was paid for is written, so that asking again is free and the script leaves no trace."""

    def __init__(self, path: Path) -> None:
        super().__init__()
        self._path = path
        for line in self._path.read_bytes().splitlines() if self._path.is_file() else ():
            # A line that a crash cut short is asked again.
            with suppress(ValueError, KeyError, TypeError):
                if (entry := json.loads(line))["version"] == VERSION:
                    super().record(Call.from_json(entry))

    def record(self, call: Call, *, settles: str | None = None, durable: bool = True) -> None:
        if durable:
            try:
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
