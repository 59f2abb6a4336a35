"""A request as the journal knows it: storable text, a schema as JSON, and a hash."""

import json
from functools import lru_cache
from typing import Any

from pydantic import BaseModel
from xxhash import xxh3_128_hexdigest

from hybrid.frozen import frozen
from hybrid.llm.calls import Call, Place, Request, Status, T
from hybrid.scenario.llm import LLM
from hybrid.text import storable

#: Changing what is hashed leaves the replies of a half-finished year unused.
HASH_VERSION = "2"


@frozen
class HashedRequest:
    place: Place
    model: str
    system: tuple[str, ...]
    user: str
    schema: type[BaseModel]
    hash: str

    @classmethod
    def of(cls, request: Request[T], settings: LLM, *, by_allowance: bool = False) -> "HashedRequest":
        """In a run the allowance is not hashed, so that a resume can raise it and lose no reply."""
        parts = (request.system,) if isinstance(request.system, str) else request.system
        system = tuple(storable(part) for part in parts if part)
        user = storable(request.user)
        sampling = (
            f"{settings.temperature} {settings.max_output_tokens * by_allowance} {settings.reasoning_effort}"
        )
        schema: type[BaseModel] = request.schema
        digest = request_hash(request.model, sampling, schema_text(schema), user, *system)
        return cls(request.place, request.model, system, user, schema, digest)

    def answered(self, reply: str, status: Status = "ok", by: str = "") -> Call:
        """The record of an answer that no server counted or billed."""
        sent = self.system, self.user, schema_text(self.schema)
        tokens = rough_tokens(*self.system, *sent[1:]), rough_tokens(reply)
        return Call(
            self.place,
            self.hash,
            0,
            self.model,
            status,
            True,
            *sent,
            reply,
            *tokens,
            answered_by=by,
            category="unspecified" if status == "refusal" else None,
        )


def request_hash(*texts: str) -> str:
    # Storable text holds no NUL, so the joins cannot be confused with content.
    # The version is hashed too, since a call's id keeps only the end of the hash.
    return f"{HASH_VERSION}:" + xxh3_128_hexdigest("\0".join((HASH_VERSION, *texts)).encode())


@lru_cache(maxsize=4096)
def schema_text(schema: type[BaseModel]) -> str:
    """A schema in the strict form that providers accept: no references, every field required.

    Titles and defaults go, as they cost tokens, and the hash then owes little to pydantic's version.
    """
    whole = schema.model_json_schema()
    return storable(
        json.dumps(_strict(whole, whole.get("$defs", {})), ensure_ascii=False, separators=(",", ":"))
    )


@lru_cache(maxsize=4096)
def schema_tree(schema: type[BaseModel]) -> dict[str, Any]:
    """`schema_text` as objects, which are shared and must not be changed."""
    return dict(json.loads(schema_text(schema)))


def _strict(node: dict[str, Any], definitions: dict[str, Any]) -> dict[str, Any]:
    if "$ref" in node:
        node = {**definitions[node["$ref"].rpartition("/")[2]], **node}
    dropped = ("$ref", "$defs", "title", "default", "discriminator")
    strict = {key: node[key] for key in sorted(node) if key not in dropped}
    if "const" in strict:
        strict["enum"] = [strict.pop("const")]
    if "items" in strict:
        strict["items"] = _strict(strict["items"], definitions)
    if options := strict.pop("anyOf", None) or strict.pop("oneOf", None):
        strict["anyOf"] = [_strict(option, definitions) for option in options]
    if "properties" in strict:
        strict["properties"] = {name: _strict(sub, definitions) for name, sub in node["properties"].items()}
        strict["required"] = list(node["properties"])
        strict["additionalProperties"] = False
    return strict


def rough_tokens(*texts: str) -> int:
    """About four bytes make a token."""
    return (sum([len(text) if text.isascii() else len(text.encode()) for text in texts]) + 3) // 4
