"""A run's templates. Unless all are the installed ones they run in a sandbox, as they may be a stranger's."""

import re
from bisect import bisect_right
from collections.abc import Mapping, Sequence
from functools import lru_cache
from typing import Any

from jinja2 import DictLoader, Environment, StrictUndefined, TemplateSyntaxError, meta, nodes

from hybrid.errors import InputError, suggest
from hybrid.minds.prompts.sandbox import Sandbox, Unmetered, reset_meter
from hybrid.scenario.files import read_text
from hybrid.scenario.materials import Materials, mind_files
from hybrid.text import listed

MAX_CHARACTERS = 200_000

_FOLDER = "prompts/"
#: Every name that some template is given. docs/personas.md says which gets which.
_NAMES = """
    agreed appeal brief earlier identity instructions items kin language life lines me meanings memories moves
    now offer omitted options other outcome part promise_years question quote reason rights said scope speaker
    terms third topic union unions usual_evenings informal_ties matter rival others trial_years namesakes
"""
_KNOWN = frozenset(_NAMES.split())
_BLANK_LINES = re.compile(r"\n{3,}")


class Templates:
    def __init__(self, materials: Materials) -> None:
        self._materials = materials
        sources = tuple(materials.under(_FOLDER).items())
        if sum(len(source) for _, source in sources) > MAX_CHARACTERS:
            longest = materials.origin(_FOLDER + max(sources, key=lambda each: len(each[1]))[0])
            raise InputError(
                f"{longest}: the templates pass {MAX_CHARACTERS:,} characters, the limit. Shorten it."
            )
        try:
            self._environment = _environment(sources)
        except TemplateSyntaxError as error:
            where = materials.origin(f"{_FOLDER}{error.name}")
            raise InputError(f"{where}, line {error.lineno}: {error.message}") from None

    def render(self, name: str, context: Mapping[str, Any]) -> str:
        reset_meter()
        try:
            text = self._environment.get_template(name).render(context)
        except Exception as error:  # A template is a program, and can fail in any way.
            raise InputError(
                f"{self._materials.origin(_FOLDER + name)}: this template, or one that it uses, failed with "
                f"{type(error).__name__}: {str(error)[:300]}. Compare it with the bundled one."
            ) from None
        return (_BLANK_LINES.sub("\n\n", text) if "\n\n\n" in text else text).strip()


@lru_cache(maxsize=8)
def _environment(sources: tuple[tuple[str, str], ...]) -> Environment:
    environment = (Unmetered if dict(sources) == _installed() else Sandbox)(
        {"level": level, "listed": listed, "counted": counted},
        loader=DictLoader(dict(sources)),
        undefined=StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
        auto_reload=False,
    )
    for name, source in sources:
        reset_meter()
        try:
            _check(environment, name, source, [name for name, _ in sources])
        except TemplateSyntaxError as error:
            curly = re.match("unexpected char '[“”‘’„]", str(error.message))
            hint = '. Within {{ }} and {% %}, use "straight quotes".' if curly else ""
            raise TemplateSyntaxError(f"{error.message}{hint}", error.lineno, name) from None
        except (RecursionError, ValueError):
            raise TemplateSyntaxError("is nested too deeply, or has too long a number.", 1, name) from None
    return environment


def _installed() -> dict[str, str]:
    files = mind_files().items()
    return {name.removeprefix(_FOLDER): read_text(path) for name, path in files if name.startswith(_FOLDER)}


def _check(environment: Environment, name: str, source: str, names: Sequence[str]) -> None:
    """Find before a run what can be found: bad syntax, and misspelt values, filters and templates."""
    parse = environment.metering if isinstance(environment, Sandbox) else environment.parse
    tree = parse(source, name)
    for it in tree.find_all(nodes.Filter):
        if it.name not in environment.filters:
            hint = suggest(it.name, (known for known in environment.filters if not known.startswith("_")))
            raise TemplateSyntaxError(
                f"{it.name} is not a filter that templates have. {hint}", it.lineno, name
            )
    # Jinja's analysis misses a name that is set outside the block or the branch that uses it.
    own = {it.target.name for it in tree.find_all(nodes.Assign) if isinstance(it.target, nodes.Name)}
    used = meta.find_undeclared_variables(tree) - own
    problems = [(word, "a value that templates are given", sorted(_KNOWN)) for word in sorted(used - _KNOWN)]
    missing = [other for other in meta.find_referenced_templates(tree) if other and other not in names]
    for word, what, known in problems + [(other, "a template", list(names)) for other in missing]:
        line = source[: max(source.find(word), 0)].count("\n") + 1
        raise TemplateSyntaxError(f"{word} is not {what}. {suggest(word, known)}", line, name)


def level(value: float, cuts: Sequence[float], words: Sequence[str]) -> str:
    """Words for a number: `words` runs from low to high, and `cuts` lie between them."""
    return words[bisect_right(cuts, value)]


def counted(count: float, one: str, many: str = "") -> str:
    return f"{count:g} {one if count == 1 else many or one + 's'}"
