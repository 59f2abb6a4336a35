"""Knowing a user's functions again in a later invocation, and sending them to workers."""

import sys
import sysconfig
from contextlib import ExitStack
from functools import partial
from inspect import getclosurevars, getmodule, isfunction, ismethod
from types import CodeType
from typing import Any

import cloudpickle
import numpy as np

from hybrid.errors import InputError
from hybrid.orchestrator.extensions import Extensions

_DEPTH = 6
_INSTALLED = tuple(sysconfig.get_path(name) for name in ("stdlib", "purelib", "platlib"))


def describe(value: Any, depth: int = _DEPTH) -> Any:
    """JSON values for code, and for the numbers, text and arrays that it holds.

    A pickle would not do, as it differs between processes. Lists and sets may be logs, and are left out.
    """
    inner = partial(describe, depth=depth - 1)
    if value is None or isinstance(value, str | bytes | int | float | np.generic | np.ndarray):
        return value.tobytes().hex() if isinstance(value, np.ndarray) else repr(value)
    if depth and isinstance(value, tuple | dict):
        pairs = value.items() if isinstance(value, dict) else enumerate(value)
        return [[inner(key), inner(it)] for key, it in pairs]
    if depth and isinstance(value, CodeType):
        return [value.co_code.hex(), value.co_names, inner(value.co_consts)]
    if depth and (ismethod(value) or isinstance(value, partial)):
        bound = (
            (value.__func__, value.__self__) if ismethod(value) else (value.func, value.args, value.keywords)
        )
        return describe(bound, depth)
    if depth and isfunction(value) and _is_users(value):
        used = getclosurevars(value)
        held = (
            value.__defaults__,
            value.__kwdefaults__,
            dict(used.nonlocals),
            dict(sorted(used.globals.items())),
        )
        return [describe(value.__code__, _DEPTH), *map(inner, held)]
    if depth and _is_users(type(value)):
        methods = [it for kind in type(value).__mro__ for it in vars(kind).values() if isfunction(it)]
        return [*map(inner, methods), describe(getattr(value, "__dict__", None), depth)]
    return getattr(value, "__qualname__", type(value).__qualname__)


def pickled(extensions: Extensions) -> bytes:
    """The policy and the measures. The user's own modules go with them, as a worker may not have those."""
    parts = extensions.policy, dict(extensions.measures or {})
    functions = [getattr(it, "func", it) for it in (parts[0], *parts[1].values())]
    with ExitStack() as stack:
        for module in filter(None, {getmodule(it) for it in functions if _is_users(it)}):
            if module.__name__ not in cloudpickle.list_registry_pickle_by_value():
                cloudpickle.register_pickle_by_value(module)
                stack.callback(cloudpickle.unregister_pickle_by_value, module)
        try:
            return bytes(cloudpickle.dumps(parts))
        except Exception as error:
            raise InputError(
                f"The policy or a measure cannot be sent to a worker ({error}). Pass workers=1 to run here."
            ) from error


def unpickled(content: bytes) -> Extensions:
    policy, measures = cloudpickle.loads(content)
    return Extensions(policy, None, measures)


def _is_users(value: Any) -> bool:
    name = str(getattr(value, "__module__", "builtins"))
    if name.partition(".")[0] in ("hybrid", *sys.stdlib_module_names):
        return False
    return not str(getattr(sys.modules.get(name), "__file__", "")).startswith(_INSTALLED)
