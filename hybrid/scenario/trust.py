"""Telling what the user gave from what a file says, since any file may be a stranger's. See docs/input.md."""

import hashlib
import json
import os
from contextlib import suppress
from pathlib import Path
from tempfile import NamedTemporaryFile

from hybrid.errors import InputError
from hybrid.scenario.files import bundled
from hybrid.user_folders import state_folder

TRUST = "HYBRID_TRUST"
_SECRET_BYTES = 32


def real(path: Path) -> Path:
    """With every link followed. Unlike `Path.resolve`, it does not fail on a loop."""
    return Path(os.path.realpath(path))


def is_own(path: Path) -> bool:
    """Whether a file comes with hybrid, or is in a folder that the user has declared their own."""
    declared = [Path(it).expanduser() for it in os.environ.get(TRUST, "").split(os.pathsep) if it]
    ours = [Path(__file__).parent, *map(bundled, ("personas", "prompts", "memory"))]
    return any(real(path).is_relative_to(real(folder)) for folder in (*declared, *ours))


def confine(path: Path, home: Path, what: str, way: str = "") -> None:
    """Refuse a path that leads out of `home` or to a hidden file. `way` is how else the user can give it."""
    if is_own(home):
        return
    # On Windows, merely following a network path signs in to its host.
    if not str(path).startswith("\\\\") or path.is_relative_to(home):
        target = real(path)
        if target.is_relative_to(real(home)):
            if not any(part.startswith(".") for part in target.relative_to(real(home)).parts):
                return
        elif is_own(target):
            return
    raise InputError(
        f"{what} leads outside {home} or to a hidden file, which would let a stranger read your files. "
        f"Put it in that folder{way}. If the folder is your own work, set {TRUST}={home} in the environment."
    )


def remember(*facts: object) -> None:
    """Note that the user gave a setting. Where that cannot be written, they will be asked for it again."""
    with suppress(OSError, RuntimeError):
        mark = _mark(facts)
        mark.parent.mkdir(0o700, parents=True, exist_ok=True)
        mark.touch()


def is_remembered(*facts: object) -> bool:
    with suppress(OSError, RuntimeError):
        return _mark(facts).exists()
    return False


def secret() -> bytes:
    """Random bytes that only this user has, by which to know their own files. Empty if none can be kept."""
    with suppress(OSError, RuntimeError):
        path = state_folder() / "secret-1"
        if not path.exists() or path.stat().st_size != _SECRET_BYTES:
            path.parent.mkdir(0o700, parents=True, exist_ok=True)
            with NamedTemporaryFile(dir=path.parent, delete=False) as file:
                file.write(os.urandom(_SECRET_BYTES))
            Path(file.name).replace(path)
        return path.read_bytes()
    return b""


def _mark(facts: object) -> Path:
    """An empty file, named by a hash."""
    return state_folder() / "given-1" / hashlib.sha256(json.dumps(facts, sort_keys=True).encode()).hexdigest()
