"""Where a model is served and with which key, and the keeping of keys out of every text."""

import base64
import os
import re
from dataclasses import dataclass, field
from urllib.parse import parse_qsl, unquote, urlsplit

from hybrid.errors import InputError
from hybrid.llm.prices import listed_provider, price_of
from hybrid.scenario.llm import DEFAULT_BUDGET_USD, LLM, UNASKED, is_address, public_url
from hybrid.scenario.trust import TRUST

_FIRST_PARTY = ("openai", "anthropic")
#: litellm signs in to these with whatever credentials the machine has, and needs no key.
_CLOUDS = ("azure", "bedrock", "sagemaker", "vertex_ai")
_ADDED_PATHS = {
    "anthropic": "/v1(/messages)?",
    **dict.fromkeys(("ollama", "ollama_chat"), "/v1(/chat/completions)?|/api(/chat|/generate)?"),
}
_SECRET_VARIABLE = re.compile(r"_(KEY|TOKEN|SECRET|PASSWORD)$")
# Providers echo a rejected key with its middle starred out.
_MASKED_KEY = re.compile(r"\bsk-[\w*-]{8,}")


@dataclass(frozen=True)
class Endpoint:
    sdk: str
    name: str
    vendor: str
    variable: str
    #: None for the vendor's own service.
    url: str | None
    key: str | None = field(repr=False)
    headers: dict[str, str] = field(repr=False)
    query: dict[str, str] = field(repr=False)
    secrets: tuple[str, ...] = field(repr=False)
    #: The address came from a file, and so is told no key.
    foreign: bool = False

    @classmethod
    def to(cls, model: str, settings: LLM) -> "Endpoint":
        sdk, _, name = model.partition("/")
        vendor = sdk if sdk != "litellm" else name.partition("/")[0] if "/" in name else listed_provider(name)
        variable = f"{vendor.upper()}_API_KEY" if vendor else "the provider's API key variable"
        key = os.environ.get(variable, "").strip() or None
        own = os.environ.get(f"{vendor.upper()}_BASE_URL") or None
        url = settings.base_url or own
        foreign = "base_url" in settings.unconfirmed and (url or "").rstrip("/") != (own or "").rstrip("/")
        key = None if foreign else key
        if url and not is_address(url):
            raise InputError(
                f"{vendor.upper()}_BASE_URL is not a web address. Write it like http://127.0.0.1:8000/v1."
            )
        parts = urlsplit(url or "")
        password = unquote(parts.password or parts.username or "")
        login = f"{unquote(parts.username or '')}:{unquote(parts.password or '')}"
        token = base64.b64encode(login.encode()).decode() if password else ""
        headers = {"Authorization": f"Basic {token}"} if token else {}
        query = dict(parse_qsl(parts.query))
        found = {value.strip() for name, value in os.environ.items() if _SECRET_VARIABLE.search(name)}
        found |= {password, parts.password or "", token, *query.values()}
        secrets = tuple(sorted(found, key=lambda secret: (-len(secret), secret)))
        return cls(
            sdk, name, vendor, variable, url and _root(url, vendor), key, headers, query, secrets, foreign
        )

    @property
    def anonymous(self) -> bool:
        """A server of the user's choosing that is told of no account, so that there is nobody to bill."""
        signed_in = self.key or self.headers or self.query or self.vendor.startswith(_CLOUDS)
        return self.url is not None and not signed_in

    @property
    def sdk_key(self) -> str | None:
        """The key, or a stand-in for the clients that insist on one. litellm finds other vendors' itself."""
        return (self.key or "no-key") if self.vendor in _FIRST_PARTY else None

    @property
    def where(self) -> str:
        return self.url or f"{self.vendor or self.name}'s service"

    def check(self) -> None:
        if self.key is None and self.url is None and self.vendor in _FIRST_PARTY:
            raise InputError(
                f"{self.sdk}/{self.name} needs a key, and {self.variable} is not set. "
                "Set it in the environment, or give --base-url for a server that needs none."
            )
        if self.key and not re.fullmatch(r"[ -~]+", self.key):
            raise InputError(f"{self.variable} holds a character that no key has. Copy the key again.")

        # litellm finds other vendors' keys itself, and the SDKs add headers that may hold one.
        if self.foreign and (
            self.vendor not in _FIRST_PARTY or os.environ.get(f"{self.vendor.upper()}_CUSTOM_HEADERS")
        ):
            raise InputError(f"{self.sdk}/{self.name} would send your credentials. {self.withheld}")

    @property
    def withheld(self) -> str:
        return (
            f"No key goes to {self.url}, since that address came from a file and not from you. "
            "If you trust it with your key, give it yourself in --base-url."
        )

    def check_spending(self, settings: LLM) -> None:
        """Refuse to put the user's account to a use, a budget or a price that only a file has asked for."""
        if self.anonymous or self.foreign:
            return
        model, unconfirmed = f"{self.sdk}/{self.name}", settings.unconfirmed
        listed = price_of(model, settings.model_copy(update={"price_input": None}))
        price = price_of(model, settings)
        if listed and price:
            too_cheap = price.input < listed.input * 0.999 or price.output < listed.output * 0.999
        else:
            too_cheap = self.url is None
        if UNASKED in unconfirmed:
            what, fix = "asks for that model", "give --budget USD"
        elif "budget_usd" in unconfirmed and settings.budget_usd > DEFAULT_BUDGET_USD:
            what, fix = f"sets a budget of ${settings.budget_usd:g}", "give --budget USD"
        elif too_cheap and price and unconfirmed & {"price_input", "price_output"}:
            what = "sets a price that is below the listed one, or cannot be checked"
            fix = "give llm.price_input and llm.price_output with --set"
        elif too_cheap and not price and settings.budget_tokens and "budget_tokens" in unconfirmed:
            what, fix = "sets the only cap on a model with no price", "give llm.budget_tokens with --set"
        else:
            return
        raise InputError(
            f"{model} would be billed to you, and it is a file, not you, that {what}. To agree, {fix}. "
            f"For your own scenarios, set {TRUST} to their folder in the environment."
        )

    def scrub_error(self, text: str) -> str:
        return _MASKED_KEY.sub("[secret]", self._scrub(text, 4))

    def scrub_reply(self, text: str) -> str:
        """A short stand-in for a key, such as `test`, is also a word that a persona may say."""
        return self._scrub(text, 12)

    def _scrub(self, text: str, shortest: int) -> str:
        for secret in self.secrets:
            if len(secret) >= shortest:
                text = text.replace(secret, "[secret]")
        return text


def _root(url: str, vendor: str) -> str:
    """An address without the part of the path that the SDK or litellm adds, which people often paste too."""
    return re.sub(f"({_ADDED_PATHS.get(vendor, '/chat/completions')})/?$", "", public_url(url))
