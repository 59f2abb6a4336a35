"""Stacking the layers of a scenario: society, presets, the user's files, then single overrides."""

import os
from collections.abc import Iterator, Mapping
from contextlib import suppress
from dataclasses import dataclass, replace
from functools import cache
from pathlib import Path
from typing import Any

from hybrid.errors import InputError, suggest
from hybrid.scenario.editions import FIRST, bundled_for, check_edition
from hybrid.scenario.files import MAX_DEPTH, is_too_deep, lowered, path_hint, read_toml, strict_toml
from hybrid.scenario.spelling import folded
from hybrid.scenario.trust import confine, is_own
from hybrid.values import plain

FORMAT = 1
DEFAULT_PRESET = "sps"
DEFAULT_SOCIETY = "paper"
MAX_CHAIN = 16

_HERE = Path(__file__).parent
_SOCIETIES = _HERE / "societies"
_PATHS = ("personas.roster", "personas.prompts", "crowd.weights")
_NAMES_OR_PATHS = ("personas.memory", "personas.culture")
#: What TOML makes of "data\new.csv" and its like.
_BACKSLASHES = {ord(mark): f"\\{letter}" for mark, letter in zip("\b\t\n\f\r", "btnfr", strict=True)}


@dataclass(frozen=True)
class Layer:
    """Some settings, the name that errors give them, and the folder that their paths start from."""

    values: Mapping[str, Any]
    origin: str
    folder: Path
    #: The folder that a file's paths may not leave. None for what the user gave, which may name anything.
    home: Path | None = None


def stack(top: list[Layer]) -> tuple[dict[str, Any], dict[str, Layer]]:
    """Put what `top` extends, and its society, beneath it. Returns values, and each key's layer."""
    layers = _with_ancestors([_checked(layer) for layer in top])
    society = _last(layers, "society") or Layer({"society": DEFAULT_SOCIETY}, "the defaults", Path())
    base = _society(society, _edition(layers))
    settings = {path: (value, layer) for layer in [base, *layers] for path, value in _leaves(layer.values)}
    values: dict[str, Any] = {}
    for path, (value, layer) in settings.items():
        _put(values, path, _anchored(".".join(path), value, layer))
    values.pop("extends", None)
    values["society"] = society.values["society"] if base is society else Path(base.origin).stem
    sources = {".".join(path): layer for path, (_, layer) in reversed(settings.items())}
    # What a society leaves out is missing from its file, and from no other.
    return values, sources | {key: base for key in _society_keys() if key not in sources}


def nested(dotted: Mapping[str, Any]) -> dict[str, Any]:
    """{"law.stigma": 0} as {"law": {"stigma": 0}}."""
    values: dict[str, Any] = {}
    for key, value in dotted.items():
        for path, leaf in _leaves(plain({key: value})):
            _put(values, tuple(map(folded, (*path[0].split("."), *path[1:]))), leaf)
    return values


def flat(values: Mapping[str, Any]) -> dict[str, Any]:
    """The reverse of `nested`."""
    return {".".join(path): value for path, value in _leaves(values)}


def parse_assignment(text: str) -> tuple[str, Any]:
    """KEY=VALUE from the command line. The value is read as TOML, or else as a string."""
    key, sign, value = (part.strip() for part in text.partition("="))
    if not (key and sign) or key.count(".") > MAX_DEPTH:
        raise InputError(f"--set {text[:200]}: write it as KEY=VALUE, such as --set law.max_companions=1.")
    try:
        return key, strict_toml(f"value = {value}")["value"]
    except (ValueError, RecursionError):
        return key, value


def _with_ancestors(layers: list[Layer]) -> list[Layer]:
    child = _last(layers, "extends") or Layer({"extends": DEFAULT_PRESET}, "the defaults", Path())
    for _ in range(MAX_CHAIN):
        parent = _open(child, "extends", _HERE / "presets", "presets")
        layers = [parent, *layers]
        if "extends" in parent.values:
            child = parent
        elif parent.folder == _HERE / "presets":
            return layers
        else:
            child = replace(parent, values={"extends": DEFAULT_PRESET})
    raise InputError(
        f"{child.origin}: extends goes round in a circle, or through more than {MAX_CHAIN} files. "
        "End the chain at a preset."
    )


def _edition(layers: list[Layer]) -> int | None:
    """None if no layer gives one, or one that validation will refuse."""
    with suppress(OverflowError, TypeError, ValueError):
        if layer := _last(layers, "edition"):
            return int(float(layer.values["edition"]))
    return None


def _society(layer: Layer, edition: int | None) -> Layer:
    """Resolved settings hold their society whole, so the file that they name need not be there."""
    is_whole = _society_keys() <= flat(layer.values).keys()
    return layer if is_whole else _open(layer, "society", bundled_for(_SOCIETIES, edition), "societies")


@cache
def _society_keys() -> set[str]:
    """Those with no default."""
    return set(flat(read_toml(bundled_for(_SOCIETIES, FIRST) / f"{DEFAULT_SOCIETY}.toml")))


def _last(layers: list[Layer], key: str) -> Layer | None:
    return next((layer for layer in reversed(layers) if key in layer.values), None)


def _open(layer: Layer, key: str, folder: Path, kind: str) -> Layer:
    """The bundled or user's file that `key` names."""
    name = str(layer.values[key]).strip()
    known = {path.stem: path for path in folder.glob("*.toml")}
    same = (path for stem, path in known.items() if folded(stem) == folded(name))
    path = next(same, None) or _located(key, name, layer)
    if not os.path.exists(path) or path.is_dir():  # noqa: PTH110 (a name that is too long is no error here)
        label = f"{layer.origin}: {key} = " if layer.origin else ""
        hint = path_hint(path) if name.lower().endswith(".toml") else suggest(name, known)
        raise InputError(f"{label}{name[:200]!r} is neither a file nor one of the {kind}. {hint}")
    if not (values := read_toml(path)):
        raise InputError(f'{path}: sets nothing. Add at least one key, such as extends = "sps".')
    home = None if is_own(path) else layer.home or path.parent.absolute()
    opened = _checked(Layer(values, str(path), path.parent, home))
    # The first release wrote a format in its resolved scenarios and fitted societies, and no edition.
    is_first = "format" in opened.values and path not in known.values()
    return replace(opened, values={"edition": FIRST, **opened.values}) if is_first else opened


def _checked(layer: Layer) -> Layer:
    """The layer with plain keys, if this version can read it."""
    if is_too_deep(layer.values):
        raise InputError(f"{layer.origin}: is nested more than {MAX_DEPTH} deep. Flatten it.")
    values = lowered(layer.values, layer.origin)
    version = values.get("format", FORMAT)
    if isinstance(version, int) and version > FORMAT:
        raise InputError(f"{layer.origin}: format {version} is from a newer version. Upgrade hybrid.")
    check_edition(values.get("edition"), layer.origin)
    return replace(layer, values=values)


def _leaves(table: Mapping[str, Any]) -> Iterator[tuple[tuple[str, ...], Any]]:
    for key, value in table.items():
        if isinstance(value, Mapping):
            yield from (((key, *path), leaf) for path, leaf in _leaves(value))
        else:
            yield (key,), value


def _put(table: dict[str, Any], path: tuple[str, ...], value: Any) -> None:
    for key in path[:-1]:
        if not isinstance(table.get(key), dict):
            table[key] = {}
        table = table[key]
    table[path[-1]] = value


def _anchored(key: str, value: Any, layer: Layer) -> Any:
    if not isinstance(value, str | Path) or not (name := str(value).strip()):
        return value
    is_path = key in _PATHS or (key in _NAMES_OR_PATHS and name.lower().endswith(".toml"))
    return str(_located(key, name, layer).absolute()) if is_path else value


def _located(key: str, name: str, layer: Layer) -> Path:
    """A path in a file starts from that file's folder, and may have been written on Windows."""
    name = name.translate(_BACKSLASHES).replace("\\", os.sep).replace("\0", "\ufffd")
    path = layer.folder / os.path.expanduser(name)  # noqa: PTH111 (an unknown user is no error here)
    if layer.home:
        way = "" if key == "extends" else f", or give it yourself with --set {key}=PATH"
        confine(path.absolute(), layer.home, f"{layer.origin}: {key} = {name[:200]!r}", way)
    return path
