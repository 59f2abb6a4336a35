"""The templates in prompts/, run in a sandbox: they may be a user's, or come in a stranger's transcript."""

import re
from bisect import bisect_right
from collections.abc import Mapping, Sequence
from functools import lru_cache
from typing import Any

from jinja2 import DictLoader, StrictUndefined, TemplateSyntaxError, meta
from jinja2.sandbox import ImmutableSandboxedEnvironment

from hybrid.errors import InputError, suggest
from hybrid.scenario.materials import Materials

_FOLDER = "prompts/"
#: Every name that some template is given. docs/personas.md says which gets which.
_NAMES = """
    agreed appeal brief earlier identity instructions items language life lines me meanings memories moves
    now offer omitted options other outcome part promise_years question quote reason rights said scope speaker
    terms third topic union unions usual_evenings
"""
_KNOWN = frozenset(_NAMES.split())
_BLANK_LINES = re.compile(r"\n{3,}")


class Templates:
    def __init__(self, materials: Materials) -> None:
        self._materials = materials
        sources = tuple(materials.under(_FOLDER).items())
        try:
            self._environment = _environment(sources)
        except TemplateSyntaxError as error:
            where = materials.origin(f"{_FOLDER}{error.name}")
            raise InputError(f"{where}, line {error.lineno}: {error.message}") from None

    def render(self, name: str, context: Mapping[str, Any]) -> str:
        try:
            text = self._environment.get_template(name).render(context)
        except Exception as error:  # A template is a program, and can fail in any way.
            raise InputError(
                f"{self._materials.origin(_FOLDER + name)}: this template, or one that it uses, failed with "
                f"{type(error).__name__}: {error}. Compare it with the bundled one."
            ) from None
        return _BLANK_LINES.sub("\n\n", text).strip()


class _Sandbox(ImmutableSandboxedEnvironment):
    intercepted_binops = frozenset(["*", "**"])

    def __init__(self, **options: Any) -> None:
        super().__init__(**options)
        self._safe: set[tuple[type, str]] = set()

    def getattr(self, obj: Any, attribute: str) -> Any:
        """The sandbox's checks are most of the cost of a prompt, so a record's field is checked once."""
        if (type(obj), attribute) in self._safe:
            return getattr(obj, attribute)
        value = super().getattr(obj, attribute)
        declared = getattr(type(obj), "__dataclass_fields__", None) or getattr(type(obj), "_fields", ())
        if attribute in declared:
            self._safe.add((type(obj), attribute))
        return value

    def call_binop(self, context: Any, operator: str, left: Any, right: Any) -> Any:
        """Powers and repetition can fill the memory in one step."""
        if operator == "**" or not all(isinstance(side, int | float) for side in (left, right)):
            raise ArithmeticError(f"{operator} is allowed only to multiply two numbers")
        return left * right


@lru_cache(maxsize=8)
def _environment(sources: tuple[tuple[str, str], ...]) -> _Sandbox:
    loader = DictLoader(dict(sources))
    environment = _Sandbox(
        loader=loader, undefined=StrictUndefined, trim_blocks=True, lstrip_blocks=True, auto_reload=False
    )
    environment.globals.clear()  # `lipsum` is random, and nothing in a run may be.
    del environment.filters["random"]
    environment.filters |= {"level": level, "listed": listed, "counted": counted}
    for name, source in sources:
        _check(environment, name, source, [name for name, _ in sources])
    return environment


def _check(environment: _Sandbox, name: str, source: str, names: Sequence[str]) -> None:
    """Find before a run what can be found: bad syntax, and misspelt names of values and templates."""
    tree = environment.parse(source, name)
    try:
        used = meta.find_undeclared_variables(tree)
    except TemplateSyntaxError as error:
        raise TemplateSyntaxError(str(error.message), error.lineno, name) from None
    problems = [(word, "a value that templates are given", sorted(_KNOWN)) for word in sorted(used - _KNOWN)]
    missing = [other for other in meta.find_referenced_templates(tree) if other and other not in names]
    for word, what, known in problems + [(other, "a template", list(names)) for other in missing]:
        line = source[: max(source.find(word), 0)].count("\n") + 1
        raise TemplateSyntaxError(f"{word} is not {what}. {suggest(word, known)}", line, name)


def level(value: float, cuts: Sequence[float], words: Sequence[str]) -> str:
    """Words for a number: `words` runs from low to high, and `cuts` lie between them."""
    return words[bisect_right(cuts, value)]


def listed(parts: Sequence[str]) -> str:
    parts = [part for part in parts if part]
    return " and ".join(filter(None, [", ".join(parts[:-1]), *parts[-1:]]))


def counted(count: float, one: str, many: str = "") -> str:
    return f"{count:g} {one if count == 1 else many or one + 's'}"
