"""Reads a reply. Its wrapping and letter case are forgiven; a choice is never guessed from prose."""

import json
import re
from typing import Any, NoReturn

from pydantic import ValidationError

from hybrid.llm.calls import T
from hybrid.llm.hashing import schema_tree
from hybrid.scenario.files import is_too_deep
from hybrid.scenario.spelling import folded, match_keyword
from hybrid.text import storable

_THOUGHT = "think|thinking|thought|reasoning"
_LANDMARK = re.compile(rf'(?P<open><(?:{_THOUGHT})>)|(?P<close></(?:{_THOUGHT})>)|\{{(?=\s*")', re.IGNORECASE)
_MOST_BROKEN = 200
_OPENING = re.compile(r'\{\s*"\Z')


class UnusableReply(Exception):
    """Says what is wrong with a reply, in words that a model or a person can act on."""


def parse(reply: str, schema: type[T]) -> T:
    try:
        return schema.model_validate_json(json.dumps(read_object(reply, schema_tree(schema))))
    except ValidationError as error:
        problems = [f"{'.'.join(map(str, it['loc']))}: {it['msg']}" for it in error.errors()]
        raise UnusableReply("; ".join(problems[:5])) from None


def read_object(reply: str, tree: dict[str, Any]) -> dict[str, Any]:
    """The one object in a reply, spelt as the JSON Schema `tree` spells it, but not validated."""
    found = [_conform(candidate, tree) for candidate in _objects(reply)]
    answers: list[dict[str, Any]] = [candidate for candidate in found if candidate]
    if not answers:
        raise UnusableReply(
            f"it holds no complete JSON object with the fields {', '.join(tree['properties'])}"
        )
    if any(other != answers[0] for other in answers):
        raise UnusableReply("it holds more than one answer")
    return answers[0]


def shows_thinking(reply: str) -> bool:
    return any(mark["open"] or mark["close"] for mark in _LANDMARK.finditer(reply))


def _objects(reply: str) -> list[dict[str, Any]]:
    """The JSON objects that stand outside any thinking."""
    objects: list[dict[str, Any]] = []
    thinking, at, broken = False, 0, 0
    while mark := _LANDMARK.search(reply, at):
        at = mark.end()
        if mark["open"]:
            thinking = True
        elif mark["close"]:
            # Some chat templates open the tag themselves, and then all that came before was thinking.
            objects, thinking = objects if thinking else [], False
        elif not thinking:
            try:
                found, at = DECODER.raw_decode(reply, mark.start())
                if is_too_deep(found):
                    raise RecursionError
                objects.append(found)
            except json.JSONDecodeError as error:
                # Each such error costs a pass over the reply.
                if (broken := broken + 1) > _MOST_BROKEN:
                    raise UnusableReply("it holds too much broken JSON") from None
                # What broken JSON holds is passed over, unless an unclosed quote ran into the next object.
                swallowed = _OPENING.search(reply, at, error.pos)
                at = swallowed.start() if swallowed else max(at, error.pos)
            except (RecursionError, ValueError):
                raise UnusableReply(
                    "it holds JSON that is nested too deeply or a number that is too long"
                ) from None
    return objects


def _conform(value: Any, node: dict[str, Any]) -> Any:
    """Respell keys and choices as the schema has them, and drop the keys that it lacks."""
    if "anyOf" in node:
        spellings = [_conform(value, option) for option in node["anyOf"] if _may_fit(value, option)]
        return spellings[0] if spellings else value
    if isinstance(value, dict) and "properties" in node:
        fields = node["properties"]
        pairs = [(_spelt(key, fields), item) for key, item in value.items()]
        if "motive" in fields and "motive" not in dict(pairs):
            # The first release's name for it, which users' own templates and programs may still use.
            pairs = [("motive" if folded(key) == "reasoning" else key, item) for key, item in pairs]
        return _one_each([(key, _conform(item, fields[key])) for key, item in pairs if key in fields])
    if isinstance(value, list) and "items" in node:
        return [_conform(item, node["items"]) for item in value]
    if isinstance(value, bool) and node.get("type") == "integer":
        raise UnusableReply(f"it holds {str(value).lower()} where a number belongs")
    return _spelt(storable(value), node.get("enum", ())) if isinstance(value, str) else value


def _may_fit(value: Any, node: dict[str, Any]) -> bool:
    if isinstance(value, str):
        return _spelt(value, node["enum"]) in node["enum"] if "enum" in node else node.get("type") == "string"
    return ("properties" if isinstance(value, dict) else "items") in node


def _spelt(word: str, known: Any) -> Any:
    return word if word in known else match_keyword(word, known)


def _one_each(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
    merged = dict(pairs)
    for key, value in pairs:
        if merged[key] != value:
            raise UnusableReply(f"it gives {storable(key)[:40]} twice, with different values")
    return merged


def _not_finite(name: str) -> NoReturn:
    raise UnusableReply(f"it holds {name}, which is not a number")


DECODER = json.JSONDecoder(strict=False, object_pairs_hook=_one_each, parse_constant=_not_finite)
