"""Where hybrid keeps files of its own, also where the install and the home cannot be written."""

import os
import stat
import tempfile
from contextlib import suppress
from pathlib import Path


def can_write(path: Path) -> bool:
    """Whether a file or folder can be changed, or made if it is not there."""
    nearest = next(it for it in (path, *path.absolute().parents) if os.path.lexists(it))
    return os.access(nearest, os.W_OK) and (nearest == path or nearest.is_dir())


def state_folder() -> Path:
    """Outside every run's folder. Raises RuntimeError for a user who has no home."""
    return Path(os.environ.get("XDG_STATE_HOME") or Path.home() / ".local" / "state") / "hybrid"


def cache_folder() -> Path | None:
    """One that can be written: in the home, or else among the temporary files."""
    with suppress(RuntimeError):
        if can_write(usual := _usual("XDG_CACHE_HOME", ".cache") / "hybrid"):
            return usual
    with suppress(OSError):
        return _private_temporary_folder()
    return None


def settle_matplotlib() -> None:
    """With no folder to write, matplotlib would complain and list the fonts anew in every command."""
    with suppress(RuntimeError):
        usual = _usual("XDG_CACHE_HOME", ".cache"), _usual("XDG_CONFIG_HOME", ".config")
        if all(can_write(folder / "matplotlib") for folder in usual):
            return
    if not os.environ.get("MPLCONFIGDIR") and (cache := cache_folder()):
        os.environ["MPLCONFIGDIR"] = str(cache / "matplotlib")


def _usual(variable: str, in_home: str) -> Path:
    return Path(os.environ.get(variable) or Path.home() / in_home)


def _private_temporary_folder() -> Path | None:
    """Compiled code is loaded from it, so one that another user made or can write is passed over."""
    user = os.getuid() if hasattr(os, "getuid") else None
    folder = Path(tempfile.gettempdir()) / f"hybrid-cache-{user or 0}"
    folder.mkdir(0o700, exist_ok=True)
    found = folder.lstat()
    # On Windows, each user has a temporary folder of their own.
    is_private = user is None or (found.st_uid == user and not found.st_mode & 0o077)
    return folder if stat.S_ISDIR(found.st_mode) and is_private and can_write(folder) else None
