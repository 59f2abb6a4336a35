"""Compiled kernels on disk, each under a hash of its own code and of all that it calls or reads.

Numba's cache goes by the date of a kernel's file, and misses a change to a helper or a constant in another.
"""

import atexit
import os
import pickle
import subprocess
import sys
from collections.abc import Callable, Iterator
from contextlib import suppress
from enum import EnumType
from functools import cache
from pathlib import Path
from types import CodeType, FunctionType, ModuleType
from typing import Any
from uuid import uuid4

import numba
import numpy as np
from numba.core.caching import NullCache
from numba.core.compiler import CompileResult
from numba.core.serialize import dumps
from xxhash import xxh3_128_hexdigest

from hybrid.notes import note
from hybrid.user_folders import cache_folder, can_write
from hybrid.world import threads

_HERE = Path(__file__).parent


class KernelCache(NullCache):  # type: ignore[misc]
    def __init__(self, function: Callable[..., Any]) -> None:
        self._function = function

    def load_overload(self, signature: Any, context: Any) -> Any:
        """None if it was never kept, or its file is damaged."""
        path = self._path(signature, context.codegen())
        try:
            kept = pickle.loads(path.read_bytes()) if path else None
        except (OSError, EOFError, pickle.UnpicklingError):
            _get_help()
            return None
        return kept and CompileResult._rebuild(context, *kept)

    def save_overload(self, signature: Any, compiled: Any) -> None:
        if (path := self._path(signature, compiled.codegen)) and not compiled.library.has_dynamic_globals:
            # A study's workers may all be writing this file.
            draft = path.with_name(f"{path.name}.{uuid4().hex}")
            with suppress(OSError):
                path.parent.mkdir(parents=True, exist_ok=True)
                draft.write_bytes(_pickled(compiled))
                draft.replace(path)

    def _path(self, signature: Any, codegen: Any) -> Path | None:
        key = repr([fingerprint(self._function), [*map(str, signature)], codegen.magic_tuple(), _toolchain()])
        name = f"{self._function.__module__}.{self._function.__name__}-{xxh3_128_hexdigest(key.encode())}"
        return (folder := _folder()) and folder / name


def _pickled(compiled: Any) -> bytes:
    """Without its helpers' empty environments, which would import Numba's NumPy, and SciPy with it."""
    *parts, environments = compiled._reduce()
    return bytes(dumps((*parts, tuple(it for it in environments if it.consts))))


@cache
def _folder() -> Path | None:
    for root in (numba.config.CACHE_DIR, _HERE.parent / "__pycache__"):
        if root and can_write(folder := Path(root) / "kernels"):
            return folder
    if (own := cache_folder()) and can_write(own / "kernels"):
        return own / "kernels"
    note("No folder can keep compiled code, so every start is slow. Name one in NUMBA_CACHE_DIR.")
    return None


@cache
def _get_help() -> None:
    """While nothing is kept yet, have another process compile the later phases of the year."""
    if threads.available() < 2 or not (folder := _folder()) or any(folder.glob("*")):
        return
    found = os.pathsep.join(filter(None, (str(_HERE.parents[1]), os.environ.get("PYTHONPATH"))))
    with suppress(OSError):
        helper = subprocess.Popen(
            [sys.executable, "-P", "-m", "hybrid.world.precompile"],
            env=os.environ | {"PYTHONPATH": found, "NUMBA_NUM_THREADS": "1"},
            stdin=subprocess.DEVNULL,
            stdout=subprocess.DEVNULL,
            stderr=subprocess.DEVNULL,
        )
        atexit.register(helper.wait)
        atexit.register(helper.kill)


@cache
def _toolchain() -> list[str]:
    settings = xxh3_128_hexdigest((_HERE / "compiler.py").read_bytes())
    return [sys.version, numba.__version__, np.__version__, str(numba.config.OPT), settings]


@cache
def fingerprint(function: FunctionType) -> str:
    """Comments, line numbers and the rest of its file make no difference."""
    codes = list(_with_nested(function.__code__))
    names = [name for code in codes for name in code.co_names]
    constants = [it for code in codes for it in code.co_consts if not isinstance(it, CodeType)]
    used = [_described(function.__globals__[name], names) for name in names if name in function.__globals__]
    parts = [[code.co_code for code in codes], names, constants, function.__defaults__, used]
    return xxh3_128_hexdigest(repr(parts).encode())


def _with_nested(code: CodeType) -> Iterator[CodeType]:
    yield code
    for constant in code.co_consts:
        if isinstance(constant, CodeType):
            yield from _with_nested(constant)


def _described(value: Any, names: list[str]) -> Any:
    """A global that a kernel reads. Of one of our modules, it may read any of `names`."""
    if isinstance(value, ModuleType):
        if not value.__name__.startswith("hybrid."):
            return value.__name__
        return [_described(getattr(value, name), []) for name in names if hasattr(value, name)]
    if isinstance(function := getattr(value, "__wrapped__", value), FunctionType):
        return type(value).__name__, fingerprint(function)
    if isinstance(value, np.ndarray):
        return value.dtype, value.shape, value.tobytes()
    return list(value) if isinstance(value, EnumType) else value
