"""A Jinja sandbox in which a template can neither reach outside nor run or grow without end.

Jinja's own sandbox does the first, and no library the second. So every rendering has an allowance of work,
counted in characters and not in seconds, so that a template passes or fails alike on every machine. A value
is charged each time that it is named or made, and a loop, macro, block or template each time that it runs.
"""

import threading
from collections.abc import Callable, Iterable, Iterator, Sized
from functools import wraps
from typing import Any

from jinja2 import Environment, nodes, pass_context
from jinja2.runtime import BlockReference, Macro
from jinja2.sandbox import ImmutableSandboxedEnvironment
from jinja2.visitor import NodeTransformer

MAX_WORK = 5_000_000
#: What a step of the template, and a record of the simulation, count as.
_STEP, _RECORD = 10, 100
_COLLECTIONS: tuple[Any, ...] = (list, tuple, type({}.keys()), type({}.values()), type({}.items()))
#: The others can fill the memory in one step, or are random, which nothing in a run may be.
_FILTERS = """
    abs capitalize count d default dictsort first float int items join last length list lower map max min
    reject rejectattr replace reverse round select selectattr sort string title trim truncate unique upper
"""
_METHODS = "capitalize cycle endswith get items keys lower split startswith title upper values"


class WorkLimitExceeded(Exception):
    def __init__(self) -> None:
        super().__init__(f"it loops or grows past the limit of {MAX_WORK:,} characters of work")


class _Meter(threading.local):
    left = 0


_METER = _Meter()


def reset_meter() -> None:
    """Call before each parsing and rendering."""
    _METER.left = MAX_WORK


class Unmetered(Environment):
    """For the installed templates, which are trusted as the code is. It is four times as quick."""

    def __init__(self, own_filters: dict[str, Callable[..., Any]], **options: Any) -> None:
        super().__init__(**options)
        self.globals.clear()
        self.filters = {name: self.filters[name] for name in _FILTERS.split()} | own_filters

    def make_globals(self, d: Any) -> dict[str, Any]:
        """There are none, and Jinja's empty chain of them is slow to copy for every rendering."""
        return {}


class Sandbox(ImmutableSandboxedEnvironment):
    intercepted_binops = frozenset(["*", "**", "%"])

    def __init__(self, own_filters: dict[str, Callable[..., Any]], **options: Any) -> None:
        super().__init__(finalize=_shown, **options)
        self._safe: set[tuple[type, str]] = set()
        self.globals.clear()
        offered = {name: _charging(name, self.filters[name]) for name in _FILTERS.split()}
        offered |= {name: _charging_result(function) for name, function in own_filters.items()}
        self.filters = offered | {"_charge": _charge, "_rounds": _rounds}
        # Given a text, % would format it to any width.
        self.tests |= {
            "even": lambda number: float(number) % 2 == 0,
            "odd": lambda number: float(number) % 2 == 1,
            "divisibleby": lambda number, by: float(number) % by == 0,
        }

    def compile(self, source: Any, name: str | None = None, *more: Any, **options: Any) -> Any:
        return super().compile(self.metering(source, name), name, *more, **options)

    def metering(self, source: str, name: str | None) -> nodes.Template:
        """A template's tree, with the charges written into it."""
        tree: nodes.Template = _Metering().visit(self.parse(source, name))
        tree.set_environment(self)
        return tree

    def getattr(self, obj: Any, attribute: str) -> Any:
        """The sandbox's checks are most of the cost of a prompt, so a record's field is checked once."""
        if (type(obj), attribute) in self._safe:
            return getattr(obj, attribute)
        value = super().getattr(obj, attribute)
        declared = (getattr(type(obj), it, ()) for it in ("__dataclass_fields__", "_fields", "model_fields"))
        if any(attribute in names for names in declared) and not attribute.startswith("_"):
            self._safe.add((type(obj), attribute))
        return value

    def is_safe_callable(self, obj: Any) -> bool:
        return isinstance(obj, Macro | BlockReference) or getattr(obj, "__name__", "") in _METHODS.split()

    def call_binop(self, context: Any, operator: str, left: Any, right: Any) -> Any:
        """Powers, repetition and formatting can fill the memory in one step."""
        if operator == "**" or not all(isinstance(side, int | float) for side in (left, right)):
            raise ArithmeticError("** is not allowed, and * and % only between two numbers")
        return super().call_binop(context, operator, left, right)


class _Metering(NodeTransformer):
    def generic_visit(self, node: nodes.Node, *_: Any, **__: Any) -> nodes.Node:
        runs = isinstance(node, nodes.For | nodes.Macro | nodes.CallBlock | nodes.Block | nodes.Template)
        weight = nodes.Const(_weight(node) if runs else 0)
        super().generic_visit(node)
        if isinstance(node, nodes.For):
            node.iter = _filtered(node.iter, "_rounds", weight)
        elif isinstance(node, nodes.Macro | nodes.CallBlock | nodes.Block | nodes.Template):
            node.body.insert(0, nodes.ExprStmt(_filtered(nodes.Const("."), "_rounds", weight), lineno=1))
        elif isinstance(node, nodes.Concat | nodes.BinExpr | nodes.Call) or (
            isinstance(node, nodes.Name) and node.ctx == "load"
        ):
            return _filtered(node, "_charge")
        return node


def _filtered(node: nodes.Node, name: str, *arguments: nodes.Expr) -> nodes.Filter:
    return nodes.Filter(node, name, list(arguments), [], None, None, lineno=node.lineno)


def _weight(node: nodes.Node) -> int:
    texts = [it.data for it in node.find_all(nodes.TemplateData)]
    texts += [str(it.value) for it in node.find_all(nodes.Const)]
    return _STEP * sum(1 for _ in node.find_all(nodes.Node)) + sum(map(len, texts))


def _spend(work: int) -> None:
    _METER.left -= work
    if _METER.left < 0:
        raise WorkLimitExceeded


def _size(value: Any) -> int:
    """Whatever a list holds was charged when it was put there, so even a nested one is quick to measure."""
    if isinstance(value, str):
        return len(value) + 1
    if isinstance(value, int):
        return value.bit_length() + 1
    if isinstance(value, dict):
        return _STEP + sum(map(_size, value)) + sum(map(_size, value.values()))
    return _STEP + sum(map(_size, value)) if isinstance(value, _COLLECTIONS) else _RECORD


# Asking for the context keeps Jinja from working these out once, as it compiles.
@pass_context
def _charge(_: Any, value: Any) -> Any:
    _spend(len(value) + 1 if type(value) is str else _size(value))
    return value


@pass_context
def _rounds(_: Any, items: Iterable[Any], weight: int) -> list[Any]:
    rounds = list(items)
    _spend(len(rounds) * abs(int(weight)))  # A template can call this too.
    return rounds


def _shown(value: Any) -> str:
    _spend(len(text := str(value)))
    return text


def _charging_result(function: Callable[..., Any]) -> Callable[..., Any]:
    """For a filter whose work grows no faster than what it is given."""
    return lambda *given, **named: _charge(None, function(*given, **named))


def _charging(name: str, function: Any) -> Callable[..., Any]:
    """A filter that pays for its result, and beforehand where an argument can multiply its work."""
    first = int(hasattr(function, "jinja_pass_arg"))

    @wraps(function)
    def charged(*given: Any, **named: Any) -> Any:
        value, others = given[first], [*given[first + 1 :], *named.values()]
        if name in ("replace", "trim"):
            value = str(value)
        if others and isinstance(value, Sized):
            product = len(value) * sum(map(_size, others))
            _spend(product if name == "join" else product // _STEP)
        if name == "round":
            _spend(sum(it * it for it in others if isinstance(it, int)))
        result = function(*given, **named)
        return _charge(None, list(result) if isinstance(result, Iterator) else result)

    return charged
