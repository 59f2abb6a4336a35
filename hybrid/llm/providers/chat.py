"""The chat-completions format, which OpenAI's SDK and litellm share."""

import json
from typing import Any

from hybrid.llm.capabilities import OutputMode
from hybrid.llm.faults import Fault, from_status, refusal_category
from hybrid.llm.prices import Tokens
from hybrid.llm.providers.base import Body, ProviderReply, ProviderRequest, Stop, count, raise_if_error

_STOPS: dict[str, Stop] = {"length": "length", "content_filter": "refusal"}


def request(model: str, prompt: ProviderRequest, system: Any) -> Body:
    messages = [{"role": "user", "content": prompt.user}]
    if prompt.system:
        messages.insert(0, {"role": "system", "content": system})
    body: Body = {"model": model, "messages": messages}
    schema = json.loads(prompt.schema)
    formats = {
        OutputMode.SCHEMA: {
            "type": "json_schema",
            "json_schema": {"name": "reply", "strict": True, "schema": schema},
        },
        OutputMode.JSON_WITH_SCHEMA: {"type": "json_object", "schema": schema},
        OutputMode.JSON: {"type": "json_object"},
    }
    if prompt.capabilities.form in formats:
        body["response_format"] = formats[prompt.capabilities.form]
    return body


def read_reply(body: Body) -> ProviderReply:
    raise_if_error(body)
    choice = body["choices"][0]
    message, finish = choice["message"], choice.get("finish_reason")
    if finish == "error":
        if (fault := from_status(502, json.dumps(choice.get("error")))).kind in ("filtered", "cut"):
            raise fault
        raise Fault("transient", "the model failed partway through its reply", maybe_billed=True)
    tokens = _tokens(body.get("usage"))
    # litellm moves the fields that it does not know.
    moved = message.get("provider_specific_fields") or {}
    category = str((moved.get("stop_details") or {}).get("category") or "")
    if finish == "content_filter" and not category:
        category = refusal_category(json.dumps({key: it for key, it in choice.items() if key != "message"}))
    if refusal := message.get("refusal") or moved.get("refusal"):
        return ProviderReply(str(refusal), "refusal", tokens, category=category)
    content = message.get("content") or ""
    text = content if isinstance(content, str) else "".join(part.get("text", "") for part in content)
    thought = message.get("reasoning_content") or message.get("reasoning") or (tokens and tokens.reasoning)
    return ProviderReply(text, _STOPS.get(finish, "end"), tokens, bool(thought), category)


def read_vectors(body: Body, expected: int) -> tuple[list[list[float]], Tokens | None]:
    raise_if_error(body)
    by_index = {item.get("index", at): item["embedding"] for at, item in enumerate(body["data"])}
    return [[float(x) for x in by_index[index]] for index in range(expected)], _tokens(body.get("usage"))


def _tokens(usage: Body | None) -> Tokens | None:
    if not usage or not (read := count(usage, "prompt_tokens")):
        return None
    details = usage.get("prompt_tokens_details")
    # Some servers leave reasoning out of completion_tokens, but bill it and show it in the total.
    written = max(count(usage, "completion_tokens"), count(usage, "total_tokens") - read)
    stored = count(details, "cache_write_tokens") or count(usage, "cache_creation_input_tokens")
    reasoning = count(usage.get("completion_tokens_details"), "reasoning_tokens")
    return Tokens(read, written, count(details, "cached_tokens"), stored, reasoning)
