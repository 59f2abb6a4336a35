"""Errors in each provider's own shape, from its docs and its users' reports. Each is a status and a body."""

import json
from typing import NamedTuple


class Failure(NamedTuple):
    """Put one in a server's `plan`, or return it from a behaviour."""

    status: int
    body: dict


def openai(message, code=None, param=None, status=400, **more):
    detail = {"message": message, "type": "invalid_request_error", "param": param, "code": code}
    return Failure(status, {"error": detail | more})


def anthropic(message, kind="invalid_request_error", status=400):
    return Failure(
        status, {"type": "error", "error": {"type": kind, "message": message}, "request_id": "req_1"}
    )


def openrouter(status, message, **metadata):
    return Failure(status, {"error": {"code": status, "message": message, "metadata": metadata}})


def vllm_too_long(context, prompt, allowance):
    message = (
        f"This model's maximum context length is {context} tokens. However, you requested "
        f"{prompt + allowance} tokens ({prompt} in the messages, {allowance} in the completion). "
        "Please reduce the length of the messages or completion."
    )
    return Failure(
        400, {"object": "error", "message": message, "type": "BadRequestError", "param": None, "code": 400}
    )


OPENROUTER_FILTER = openrouter(
    403,
    'some/model requires moderation on OpenAI. Your input was flagged for "sexual"',
    reasons=["sexual", "harassment/threatening"],
    flagged_input="You are person...",
    provider_name="OpenAI",
    model_slug="some/model",
)
ANTHROPIC_FILTER = anthropic("Output blocked by content filtering policy")
DEEPSEEK_FILTER = openai("Content Exists Risk", "invalid_request_error")
AZURE_FILTER = openai(
    "The response was filtered due to the prompt triggering Azure OpenAI's content management policy.",
    "content_filter",
    "prompt",
    innererror={
        "code": "ResponsibleAIPolicyViolation",
        "content_filter_result": {
            "hate": {"filtered": False, "severity": "safe"},
            "sexual": {"filtered": True, "severity": "medium"},
        },
    },
)

ANTHROPIC_COMPILING = anthropic(
    "Grammar compilation rate limit exceeded. Organization 0 exceeded limit: 20 compilations per minute."
)
OPENROUTER_COMPILING = openrouter(
    400, "Provider returned error", raw=json.dumps(ANTHROPIC_COMPILING.body), provider_name="Anthropic"
)

OPENAI_USED_UP = openai(
    "Could not finish the message because max_tokens or model output limit was reached. "
    "Please try again with higher max_tokens."
)
GROQ_USED_UP = openai(
    "Failed to generate JSON. Please adjust your prompt. See 'failed_generation' for more details.",
    "json_validate_failed",
    failed_generation='{"speech": "My credit balance was flagged as',
)
OPENAI_QUEUE_FULL = openai(
    "Enqueued token limit reached for gpt-6-luna in organization org-0. Limit: 2,000,000 enqueued tokens. "
    "Please try again once some in_progress batches have been completed.",
    "token_limit_exceeded",
)

OPENAI_OLD_LIMIT = openai(
    "Unsupported parameter: 'max_tokens' is not supported with this model. "
    "Use 'max_completion_tokens' instead.",
    "unsupported_parameter",
    "max_tokens",
)
AZURE_NEW_LIMIT = openai("Unrecognized request argument supplied: max_completion_tokens")
DEEPSEEK_CEILING = openai("Invalid max_tokens value, the valid range of max_tokens is [1, 8192]")
GROQ_CEILING = openai(
    "`max_tokens` must be less than or equal to `8192`, the maximum value for `max_tokens` is less than "
    "the `context_window` for this model",
    param="max_tokens",
)
ANTHROPIC_NO_ROOM = anthropic("`max_tokens` must be greater than `thinking.budget_tokens`.")
