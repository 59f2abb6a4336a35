"""Where codings and paid interviews are kept: beside their run, or else in the user's state folder."""

import json
import os
from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any, Self

from xxhash import xxh3_64_hexdigest

from hybrid.user_folders import can_write, state_folder


@dataclass(frozen=True)
class SideFile:
    """Both places are always read, so nothing goes missing when a folder's rights change."""

    usual: Path
    spare: Path | None = None

    @classmethod
    def of_run(cls, usual: Path, settings: Mapping[str, Any]) -> Self:
        """The settings tell apart two runs that have had one path. A resume may change those of [llm]."""
        folder = usual.parent.resolve()
        about = json.dumps([str(folder), {**settings, "llm": None}], sort_keys=True)
        name = f"{folder.name[:40]}-{xxh3_64_hexdigest(about.encode())}"
        try:
            return cls(usual, state_folder() / "runs-1" / name / usual.name)
        except RuntimeError:
            return cls(usual)

    @property
    def existing(self) -> list[Path]:
        # Unlike Path.exists, it does not fail in a home that may not be entered.
        return [it for it in (self.usual, self.spare) if it and os.path.exists(it)]  # noqa: PTH110

    @property
    def writable(self) -> Path | None:
        places = filter(None, (self.usual, self.spare))
        return next((it for it in places if can_write(it) and can_write(it.parent)), None)

    def whereabouts(self, what: str) -> str:
        """What to tell the user, if `what` does not go to the usual place."""
        if (path := self.writable) == self.usual:
            return ""
        if path:
            return f"{self.usual} cannot be written, so new {what} go to {path}."
        return (
            f"Neither {self.usual} nor your state folder can be written, so new {what} cannot be kept. "
            "Copy the run, or set XDG_STATE_HOME to a folder that you can write."
        )
