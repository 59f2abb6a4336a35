"""The shapes of OpenAI's, Anthropic's and Ollama's requests, replies and errors."""

import json
import re
import zlib

from tests.support.server.behaviours import Asked

_SCHEMA_PARAGRAPH = re.compile(r"\n\n[^\n]*JSON Schema:\n(\{.*\})\Z")


def tokens(text):
    return (len(text.encode(errors="replace")) + 3) // 4


def _text(content):
    return content if isinstance(content, str) else "\n\n".join(block["text"] for block in content)


def read(body, seed):
    """The `Asked` in a request of either protocol."""
    said = {message["role"]: _text(message["content"]) for message in body["messages"]}
    user = said["user"]
    wanted = body.get("response_format") or body.get("output_config", {}).get("format") or {}
    wanted = wanted or body.get("output_format") or {}
    if isinstance(body.get("format"), dict):
        wanted = {"type": "json_schema", "schema": body["format"]}
    if "tools" in body:  # litellm's way of sending a schema to some of Groq's models.
        wanted = {"type": "json_schema", "schema": body["tools"][0]["function"]["parameters"]}
    schema = wanted.get("json_schema", wanted).get("schema")
    form = wanted.get("type", "prompt")
    if form == "json_object" and schema:
        form = "json_object+schema"
    if found := _SCHEMA_PARAGRAPH.search(user):
        user, schema = user[: found.start()], json.loads(found[1])
    system = _text(body.get("system", said.get("system", "")))
    allowance = body.get("max_completion_tokens", body.get("max_tokens"))
    allowance = body.get("options", {}).get("num_predict", allowance)
    return Asked(body["model"], system, user, schema, form, allowance, body, seed)


def marked_prefixes(asked):
    """Each with its tokens. As at Anthropic, a prefix begins with the schema."""
    system, prefix = asked.body.get("system"), json.dumps(asked.schema, separators=",:")
    for block in system if isinstance(system, list) else ():
        prefix += block["text"]
        if "cache_control" in block:
            yield prefix, tokens(prefix)


def ollama_reply(model, reply, read_tokens, cached, written, stored):
    head = {"model": model, "created_at": "2026-01-01T00:00:00Z", "done": True, "done_reason": reply.stop}
    counts = {"prompt_eval_count": read_tokens, "eval_count": written}
    return {**head, "message": {"role": "assistant", "content": reply.text}, **counts}


def openai_reply(model, reply, read_tokens, cached, written, stored):
    refused = reply.stop == "refusal"
    message = {"content": None, "refusal": reply.text} if refused else {"content": reply.text}
    choice = {"message": {"role": "assistant", **message}, "finish_reason": "stop" if refused else reply.stop}
    usage = {
        "prompt_tokens": read_tokens,
        "completion_tokens": written,
        "total_tokens": read_tokens + written,
        "prompt_tokens_details": {"cached_tokens": cached},
        "completion_tokens_details": {"reasoning_tokens": reply.reasoning_tokens},
    }
    head = {"id": "chat", "object": "chat.completion", "created": 0, "model": model}
    return {**head, "choices": [{"index": 0, **choice}], "usage": usage}


def anthropic_reply(model, reply, read_tokens, cached, written, stored):
    thinking = [{"type": "thinking", "thinking": "", "signature": ""}] if reply.reasoning_tokens else []
    usage = {
        "input_tokens": read_tokens - cached - stored,
        "cache_read_input_tokens": cached,
        "cache_creation_input_tokens": stored,
        "output_tokens": written,
        "output_tokens_details": {"thinking_tokens": reply.reasoning_tokens},
    }
    stop = {"stop": "end_turn", "length": "max_tokens"}.get(reply.stop, reply.stop)
    head = {"id": "message", "type": "message", "role": "assistant", "model": model}
    content = [*thinking, {"type": "text", "text": reply.text}]
    details = (
        {"type": "refusal", "category": reply.category, "explanation": None} if stop == "refusal" else None
    )
    return {**head, "content": content, "stop_reason": stop, "stop_details": details, "usage": usage}


def embeddings(body):
    """Hashed word counts, so that texts which share words lie close together."""
    data = []
    for index, text in enumerate(body["input"]):
        vector = [0.0] * 32
        for word in re.findall(r"\w+", text.lower()):
            vector[zlib.crc32(word.encode()) % 32] += 0.1
        data.append({"object": "embedding", "index": index, "embedding": vector})
    count = sum(map(tokens, body["input"]))
    usage = {"prompt_tokens": count, "total_tokens": count}
    return {"object": "list", "model": body["model"], "data": data, "usage": usage}


def error(status, message, code=None):
    """A status and a body that both SDKs can read."""
    kinds = {400: "invalid_request", 401: "authentication", 404: "not_found", 429: "rate_limit"}
    detail = {"type": f"{kinds.get(status, 'api')}_error", "message": message, "code": code}
    return status, {"type": "error", "error": {**detail, "details": {"error_code": code}}}
