"""A study's folder: what the study is, each finished trial, and its results."""

import json
from importlib.metadata import version
from pathlib import Path
from typing import Any

from hybrid.errors import InputError
from hybrid.files import replaced
from hybrid.scenario.editions import LATEST
from hybrid.studies.trial import Outcome

FORMAT = 1
STUDY = "study.json"
_LIBRARIES = ("hybrid", "numpy", "numba", "scipy")


def versions(*libraries: str) -> dict[str, Any]:
    return {name: version(name) for name in (*_LIBRARIES, *libraries)}


def read_study(folder: Path) -> dict[str, Any]:
    path = folder / STUDY
    try:
        study: dict[str, Any] = json.loads(path.read_bytes())
        if study["format"] > FORMAT:
            raise InputError(f"{path}: format {study['format']} is from a newer version. Upgrade hybrid.")
        return {key: study[key] for key in ("format", "kind", "design", "results")} | study
    except (ValueError, KeyError, TypeError, RecursionError):
        raise InputError(
            f"{path}: is damaged. Remove it and run the study again; its trials are kept."
        ) from None


class StudyFolder:
    def __init__(self, path: Path) -> None:
        self.path = path.expanduser()
        self.runs, self._trials = self.path / "runs", self.path / "trials"

    def check(self, kind: str, design: str) -> None:
        """The folder must be new, or hold this very study."""
        if (self.path / STUDY).is_file():
            held = read_study(self.path)
            if (held["kind"], held["design"]) != (kind, design):
                edition = held.get("versions", {}).get("dynamics", LATEST)
                hint = f" To go on with that one, add --set edition={edition}." * (edition != LATEST)
                raise InputError(
                    f"{self.path} holds another study, and no command overwrites one. "
                    f"Choose another --out.{hint}"
                )
        elif self.path.exists() and not (self._trials.is_dir() or self._is_empty()):
            raise InputError(f"{self.path} exists and is not an empty folder. Choose another --out.")

    def _is_empty(self) -> bool:
        return self.path.is_dir() and all(it.name.startswith(".") for it in self.path.iterdir())

    def write(self, study: dict[str, Any]) -> None:
        self._trials.mkdir(parents=True, exist_ok=True)
        with replaced(self.path / STUDY) as file:
            file.write(json.dumps({"format": FORMAT, **study}, allow_nan=False).encode())

    def find(self, key: str) -> Outcome | None:
        """A trial that is missing or damaged is simply run again."""
        try:
            found = json.loads((self._trials / f"{key}.json").read_bytes())
        except (OSError, ValueError):
            return None
        return found if isinstance(found, dict) and found.get("key") == key else None

    def keep(self, outcome: Outcome) -> None:
        with replaced(self._trials / f"{outcome['key']}.json") as file:
            file.write(json.dumps(outcome, allow_nan=False).encode())
