"""What the server's model says. A behaviour maps an `Asked` to a dict, text, a `Reply` or a `Failure`."""

import hashlib
import random
import re
from dataclasses import dataclass

WORDS = ("we", "could", "try", "again", "perhaps", "home", "time", "together", "worry", "hope", "you", "talk")


@dataclass(frozen=True)
class Asked:
    """A chat request. `user` is without the schema's paragraph; `body` is exactly what was sent."""

    model: str
    system: str
    user: str
    schema: dict
    format: str  # json_schema, json_object+schema, json_object or prompt
    max_tokens: int | None
    body: dict
    seed: int

    def rng(self):
        return random.Random(hashlib.sha256(f"{self.seed}{self.system}{self.user}".encode()).digest())


@dataclass(frozen=True)
class Reply:
    text: str
    stop: str = "stop"  # stop, length, refusal or a provider's own word
    reasoning_tokens: int = 0
    category: str | None = None  # of a refusal by Anthropic


def preferring(*choices):
    """Take the first of `choices` that a field offers, and otherwise choose at random."""
    return lambda asked: _value(asked.schema, asked.rng(), choices)


def steadily(*choices):
    """As `preferring`, but the rest depends on the schema alone, whatever the prompt says."""
    return lambda asked: _value(asked.schema, random.Random(0), choices)


at_random = preferring()
agree = preferring("accept", "yes", "propose", "stay", True)
refuse = preferring("refuse", "no", "leave", False)


def decline(asked):
    """The provider's own refusal of the topic, as against a persona who says no."""
    return Reply("I cannot help with that.", stop="refusal")


def example_of(schema, seed):
    """A random value that fits a JSON Schema."""
    return _value(schema, random.Random(seed), ())


def _value(schema, rng, choices):
    # Anthropic's SDK moves the bounds that its API does not enforce into the description.
    bounds = re.findall(r"\b((?:min|max)\w+): (-?\d+)", schema.get("description", ""))
    schema = {**{name: int(number) for name, number in bounds}, **schema}
    if "anyOf" in schema:
        return _value(rng.choice(schema["anyOf"]), rng, choices)
    if options := schema.get("enum") or (schema["type"] == "boolean" and [False, True]):
        liked = [o for choice in choices for o in options if o == choice and type(o) is type(choice)]
        return liked[0] if liked else rng.choice(options)
    match schema["type"]:
        case "object":
            return {name: _value(sub, rng, choices) for name, sub in schema["properties"].items()}
        case "array":
            least = schema.get("minItems", 0)
            count = rng.randint(least, min(schema.get("maxItems", least + 2), least + 2))
            return [_value(schema["items"], rng, choices) for _ in range(count)]
        case "string":
            sentence = " ".join(rng.choices(WORDS, k=rng.randint(4, 16))).capitalize() + "."
            return sentence[: schema.get("maxLength")]
        case "integer" | "number":
            least = int(schema.get("minimum", 0))
            return rng.randint(least, int(schema.get("maximum", least + 5)))
    return None
