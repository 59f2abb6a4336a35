"""Every way that a request can fail, sorted by what should be done about it.

The wordings that are matched follow the providers' documentation and users' reports, and not live services.
"""

import re
import time
from collections.abc import Iterator
from email.utils import mktime_tz, parsedate_tz
from typing import Any, Literal

#: `busy` passes by waiting, and `transient` by trying again. `filtered` is a refusal, and `cut` a reply that
#: ran out of tokens. `rejected` objects to how a request was made, and `long` to its size.
Kind = Literal[
    "busy", "transient", "unreachable", "garbled", "quota", "key", "model",
    "filtered", "cut", "rejected", "long", "proxy", "fatal",
]  # fmt: skip

TIMED_OUT = "the request timed out"
_CUT = "the request was cut off"

_QUOTA = re.compile(r"insufficient_quota|spend_limit|billing_hard_limit|credit balance|API usage limits")
QUEUE_FULL = re.compile(r"token_limit_exceeded|enqueued token limit", re.I)
_COMPILING = re.compile(r"(grammar|schema) compilation rate limit", re.I)
_FILTERED = re.compile(
    r"content[ _]?(filter|policy|management policy)|invalid_prompt|requires moderation|Content Exists Risk"
    r"|data_inspection_failed|PROHIBITED_CONTENT|flagged (for|as)",
    re.I,
)
#: OpenRouter lists the reasons, and Azure marks the categories. Quotes may be escaped, or Python's.
_REASONS = re.compile(r"""reasons\W{1,4}:\s*\[([^\]]*)\]""")
_MARKED = re.compile(r"""(\w+)\W{1,4}:\s*\{[^{}]*filtered\W{1,4}:\s*true""", re.I)
_USED_UP = re.compile(r"output limit was reached|json_validate_failed|max completion tokens reached", re.I)
_FILTER_DOWN = re.compile(r"content_filter_error|unavailable|temporar", re.I)
_NO_MODEL = re.compile(
    r"model_not_found|(unknown|invalid|no such) model|not a valid model|Provider NOT provided"
    r"|model\b.{0,80}(not found|not exist)",
    re.IGNORECASE,
)
_NO_KEY = re.compile(
    r"api[ _]key.{0,40}(must be set|not valid|invalid)|missing.{0,30}(key|credentials)", re.I
)
_TOO_LONG = re.compile(
    r"context.(length|window|size|limit)|prompt is too long|tokens\W* is too large|max_model_len"
    r"|maximum allowed number of output tokens"
    r"|valid range of max_tokens|tokens\W* must be (less than|at most)",
    re.I,
)
_BAD_PROXY = re.compile(r"Unknown scheme for proxy|socksio")
_SENTENCE = re.compile(r'"message": ?"([^"\\]+)"')
#: A proxy gave up waiting, while the model behind it may have gone on.
_GAVE_UP = (408, 499, 502, 504, 524)


class Fault(Exception):
    """A request that brought no reply. It holds no SDK error, as those hold the request's headers."""

    def __init__(
        self, kind: Kind, message: str, status: int = 0, *, maybe_billed: bool = False, retry_after: float = 0
    ) -> None:
        super().__init__(kind)
        self.kind = kind
        self.message = message
        self.status = status
        self.maybe_billed = maybe_billed
        self.retry_after = retry_after

    @property
    def category(self) -> str:
        return refusal_category(self.message)

    @property
    def cause(self) -> str:
        # The rest of the body adds nothing to a fault whose remedy is known.
        said = self.kind in ("key", "model", "quota") and _SENTENCE.search(self.message)
        message = said[1] if said else self.message
        message = message if len(message) <= 400 else f"{message[:400]}..."
        return (f"HTTP {self.status}: {message}" if self.status else message).rstrip(".")


def refusal_category(details: str) -> str:
    """What a filter says that it found."""
    listed = _REASONS.search(details)
    names = re.findall(r"\w[\w/ -]*", listed[1]) if listed else _MARKED.findall(details)
    return ", ".join(sorted(set(names))) or "content_filter"


def from_status(status: int, message: str, retry_after: float = 0) -> Fault:
    kind = _kind(status, message)
    # What was cut or blocked had been written first.
    billed = status in _GAVE_UP or kind == "cut" or (kind == "filtered" and "output" in message.lower())
    return Fault(kind, message, status, maybe_billed=billed, retry_after=retry_after)


def _kind(status: int, message: str) -> Kind:
    """What an error says counts before its status, since providers give one cause under several."""
    # First, because this one may quote what the model wrote.
    if _USED_UP.search(message):
        return "cut"
    if _COMPILING.search(message) or QUEUE_FULL.search(message):
        return "busy"
    if status == 402 or _QUOTA.search(message):
        return "quota"
    if status not in (401, 404, 429) and _FILTERED.search(message) and not _FILTER_DOWN.search(message):
        return "filtered"
    if status in (401, 403) or (status in (400, 500) and _NO_KEY.search(message)):
        return "key"
    if status in (400, 413, 422, 500) and _TOO_LONG.search(message):
        return "long"
    if status in (429, 503, 529):
        return "busy"
    if status in (408, 409, 499) or (status >= 500 and status != 501):
        return "transient"
    if status == 404 or _NO_MODEL.search(message):
        return "model"
    return "rejected" if status in (400, 415, 422) else "fatal"


def from_error(error: Exception) -> Fault:
    """Sort an error of any of the SDKs. The HTTP library's own, at the root, is the most truthful."""
    if isinstance(error, Fault):
        return error.with_traceback(None)
    chain = list(_causes(error))
    names = {kind.__name__: cause for cause in chain for kind in type(cause).__mro__}
    answered: Any = names.get("HTTPStatusError") or names.get("APIStatusError")
    # litellm's own errors carry a response that it made up.
    if answered and not type(answered).__module__.startswith("litellm"):
        response = answered.response
        return from_status(response.status_code, response.text or str(error), _retry_after(response.headers))
    if unusable := next((it for it in chain if _BAD_PROXY.search(str(it))), None):
        return Fault("proxy", str(unusable).partition("URL(")[0].strip())
    for name in ("ConnectError", "ConnectTimeout", "ProxyError"):
        if name in names:
            return Fault("unreachable", f"no connection ({names[name]})")
    if "TransportError" in names:
        return Fault("transient", TIMED_OUT if "TimeoutException" in names else _CUT, maybe_billed=True)
    if isinstance(status := getattr(error, "status_code", None), int):
        fault = from_status(status, str(error))
        # litellm also gives a 5xx to a reply that it could not read.
        fault.maybe_billed |= status >= 500
        return fault
    return Fault("fatal", f"{type(error).__name__}: {error}", maybe_billed=True)


def _causes(error: BaseException | None) -> Iterator[BaseException]:
    for _ in range(20):
        if error is None:
            return
        yield error
        error = error.__cause__ or error.__context__


def _retry_after(headers: Any) -> float:
    for name, unit in (("retry-after-ms", 0.001), ("retry-after", 1)):
        if re.fullmatch(r"\d+(\.\d+)?", headers.get(name, "")):
            return float(headers[name]) * unit
    date = parsedate_tz(headers.get("retry-after", ""))
    return max(0, mktime_tz(date) - time.time()) if date else 0
