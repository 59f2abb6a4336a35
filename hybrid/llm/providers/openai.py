"""OpenAI, and any server that speaks its protocol."""

import json
from collections.abc import Mapping, Sequence

import openai

from hybrid.llm.endpoint import Endpoint
from hybrid.llm.faults import Fault, from_error, from_status
from hybrid.llm.prices import Tokens, takes_cache_marks
from hybrid.llm.providers import chat
from hybrid.llm.providers.base import (
    Body,
    Clients,
    Provider,
    ProviderReply,
    ProviderRequest,
    outcome,
    reading,
    system_prompt,
)
from hybrid.scenario.llm import LLM

_MARK = {"prompt_cache_breakpoint": {"mode": "explicit"}}


class OpenAIProvider(Provider):
    def __init__(self, endpoint: Endpoint, settings: LLM) -> None:
        super().__init__(endpoint, settings)
        self._clients = Clients(openai.OpenAI, openai.DefaultHttpxClient, self)
        self._takes_marks = endpoint.url is None and takes_cache_marks(f"openai/{endpoint.name}")

    def _wanted(self, prompt: ProviderRequest) -> Body:
        return {
            # Other servers may ignore the newer name without a word, and so write past the reservation.
            **self.limit(prompt, "max_tokens" if self.endpoint.url else "max_completion_tokens"),
            "temperature": self.settings.temperature,
            "reasoning_effort": self.settings.reasoning_effort,
            # Left to choose, these models may cache each whole prompt, at a surcharge and to no use.
            "prompt_cache_options": {"mode": "explicit"} if self._takes_marks else None,
        }

    def _body(self, prompt: ProviderRequest, marks: Sequence[bool] = ()) -> Body:
        options = self.options(prompt)
        system = system_prompt(prompt, marks if "prompt_cache_options" in options else (), _MARK)
        return chat.request(self.endpoint.name, prompt, system) | options

    def complete(self, prompt: ProviderRequest) -> ProviderReply:
        with self.cache.marking(prompt.schema, prompt.system) as marks:
            completions = self._clients.mine().chat.completions.with_raw_response
            response = completions.create(**self._body(prompt, marks), timeout=self.timeout(prompt))
        with reading():
            return chat.read_reply(json.loads(response.content))

    def embed(self, texts: Sequence[str]) -> tuple[list[list[float]], Tokens | None]:
        embeddings = self._clients.mine().embeddings.with_raw_response
        response = embeddings.create(model=self.endpoint.name, input=list(texts), encoding_format="float")
        with reading():
            return chat.read_vectors(json.loads(response.content), len(texts))

    def submit(self, prompts: Mapping[str, ProviderRequest]) -> str:
        client, route = self._clients.mine(), {"method": "POST", "url": "/v1/chat/completions"}
        lines = [
            json.dumps({"custom_id": id_, **route, "body": self._body(it)}) for id_, it in prompts.items()
        ]
        try:
            file = client.files.create(file=("requests.jsonl", "\n".join(lines).encode()), purpose="batch")
        except openai.OpenAIError as error:
            fault = from_error(error)
            fault.maybe_billed = False  # An upload costs nothing.
            raise fault from None
        batch = client.batches.create(
            input_file_id=file.id, endpoint="/v1/chat/completions", completion_window="24h"
        )
        return batch.id

    def collect(self, batch_id: str) -> dict[str, ProviderReply | Fault] | None:
        client = self._clients.mine()
        batch = client.batches.retrieve(batch_id)
        if batch.status == "failed":
            errors = (batch.errors.data if batch.errors else None) or []
            return {
                "*": from_status(0, "; ".join(f"{it.code}: {it.message}" for it in errors) or "batch failed")
            }
        if batch.status not in ("completed", "expired", "cancelled"):
            return None
        files = [
            client.files.content(id_).content for id_ in (batch.output_file_id, batch.error_file_id) if id_
        ]
        with reading():
            lines = [json.loads(line) for file in files for line in file.splitlines() if line.strip()]
            return {line["custom_id"]: outcome(_read_line, line) for line in lines}

    def close(self) -> None:
        self._clients.close()


def _read_line(line: Body) -> ProviderReply:
    response = line.get("response")
    if not response:
        raise Fault("transient", json.dumps(line.get("error")))
    if response["status_code"] != 200:
        raise from_status(response["status_code"], json.dumps(response["body"]))
    return chat.read_reply(response["body"])
