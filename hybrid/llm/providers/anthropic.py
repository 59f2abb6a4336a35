"""Anthropic, and any server that speaks its protocol."""

import json
from collections.abc import Mapping, Sequence
from typing import Any

import anthropic

from hybrid.llm.capabilities import OutputMode
from hybrid.llm.endpoint import Endpoint
from hybrid.llm.faults import Fault, from_status
from hybrid.llm.prices import Tokens
from hybrid.llm.providers.base import (
    Body,
    Clients,
    Provider,
    ProviderReply,
    ProviderRequest,
    Stop,
    count,
    outcome,
    raise_if_error,
    reading,
    system_prompt,
)
from hybrid.scenario.llm import LLM

_STOPS: dict[str, Stop] = {
    "max_tokens": "length",
    "model_context_window_exceeded": "length",
    "refusal": "refusal",
}
_EFFORTS = {"minimal": "low", "low": "low", "medium": "medium", "high": "high"}
_STATUSES = {
    "invalid_request_error": 400,
    "authentication_error": 401,
    "billing_error": 402,
    "not_found_error": 404,
    "rate_limit_error": 429,
}


class AnthropicProvider(Provider):
    forms = (OutputMode.SCHEMA, OutputMode.PROMPT)

    def __init__(self, endpoint: Endpoint, settings: LLM) -> None:
        super().__init__(endpoint, settings)
        self._clients = Clients(anthropic.Anthropic, anthropic.DefaultHttpxClient, self)

    def _wanted(self, prompt: ProviderRequest) -> Body:
        effort = self.settings.reasoning_effort
        return {
            "max_tokens": prompt.allowance,
            "temperature": self.settings.temperature,
            "thinking": {"type": "disabled"} if effort == "none" else None,
            "effort": _EFFORTS.get(effort or ""),
            "cache_control": True,
        }

    def _body(self, prompt: ProviderRequest, marks: Sequence[bool] = ()) -> Body:
        body = self.options(prompt)
        cached = body.pop("cache_control", False)
        config = {"effort": body.pop("effort")} if "effort" in body else {}
        if prompt.capabilities.form is OutputMode.SCHEMA:
            schema = anthropic.transform_schema(json.loads(prompt.schema))
            config["format"] = {"type": "json_schema", "schema": schema}
        if config:
            body["output_config"] = config
        if prompt.system:
            body["system"] = system_prompt(prompt, marks if cached else ())
        return {**body, "model": self.endpoint.name, "messages": [{"role": "user", "content": prompt.user}]}

    def complete(self, prompt: ProviderRequest) -> ProviderReply:
        with self.cache.marking(prompt.schema, prompt.system) as marks:
            body = self._body(prompt, marks)
            # create() takes no temperature, though older models and other servers do.
            extra = {"temperature": body.pop("temperature")} if "temperature" in body else None
            messages = self._clients.mine().messages.with_raw_response
            content = messages.create(**body, extra_body=extra, timeout=self.timeout(prompt)).read()
        with reading():
            return _read_message(json.loads(content))

    def submit(self, prompts: Mapping[str, ProviderRequest]) -> str:
        requests: Any = [{"custom_id": id_, "params": self._body(prompt)} for id_, prompt in prompts.items()]
        return self._clients.mine().messages.batches.create(requests=requests).id

    def collect(self, batch_id: str) -> dict[str, ProviderReply | Fault] | None:
        batches = self._clients.mine().messages.batches
        if batches.retrieve(batch_id).processing_status != "ended":
            return None
        lines = list(batches.results(batch_id))
        return {line.custom_id: outcome(_read_result, line.result.to_dict(warnings=False)) for line in lines}

    def close(self) -> None:
        self._clients.close()


def _read_message(body: Body) -> ProviderReply:
    raise_if_error(body)
    blocks = [{"text": body["content"]}] if isinstance(body["content"], str) else body["content"]
    text = "".join(block["text"] for block in blocks if block.get("type", "text") == "text")
    thought = any("thinking" in block.get("type", "") for block in blocks)
    usage = body.get("usage") or {}
    cached, stored = count(usage, "cache_read_input_tokens"), count(usage, "cache_creation_input_tokens")
    read = count(usage, "input_tokens") + cached + stored
    reasoning = count(usage.get("output_tokens_details"), "thinking_tokens")
    tokens = Tokens(read, count(usage, "output_tokens"), cached, stored, reasoning) if read else None
    category = str((body.get("stop_details") or {}).get("category") or "")
    return ProviderReply(text, _STOPS.get(body.get("stop_reason", ""), "end"), tokens, thought, category)


def _read_result(result: Body) -> ProviderReply:
    if result["type"] == "succeeded":
        return _read_message(result["message"])
    if result["type"] != "errored":
        raise Fault("transient", f"the request was {result['type']} in its batch")
    error = result["error"].get("error", result["error"])
    raise from_status(_STATUSES.get(error["type"], 500), json.dumps(error))
