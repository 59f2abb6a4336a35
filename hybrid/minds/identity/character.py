"""From trait scores to a character in words. Sex, culture and income play no part."""

from collections.abc import Mapping
from typing import TypeVar

from hybrid.minds.identity.draws import Draws
from hybrid.minds.identity.phrases import CharacterPhrases, Leaning
from hybrid.minds.identity.records import ATTACHMENTS, Attachment, BigFive

Name = TypeVar("Name", bound=str)

_INSECURE_ABOVE = 0.65
_LEANING_NOISE = 0.6
_MARKED = 1.0


def attachment_style(traits: BigFive, jealous: float, draws: Draws) -> Attachment:
    """The four styles are the quadrants of anxiety and avoidance. The weights are assumed."""
    anxiety = 0.4 * traits.neuroticism + 1.2 * (jealous - 0.5) + 0.8 * draws.normal("anxiety")
    avoidance = -0.3 * traits.agreeableness - 0.2 * traits.extraversion + 0.9 * draws.normal("avoidance")
    return ATTACHMENTS[int(anxiety > _INSECURE_ABOVE) + 2 * int(avoidance > _INSECURE_ABOVE)]


def strongest_first(traits: BigFive) -> list[tuple[str, float]]:
    return sorted(zip(BigFive._fields, traits, strict=True), key=lambda trait: -abs(trait[1]))


def personality(traits: BigFive, phrases: CharacterPhrases, draws: Draws) -> str:
    """A sentence for each of the three most marked traits, and for any other that stands out."""
    ranked = strongest_first(traits)
    told = ranked[:3] + [(trait, score) for trait, score in ranked[3:] if abs(score) >= _MARKED]
    return " ".join(draws.pick(trait, phrases.traits[trait].at(score)) for trait, score in told)


def values(traits: BigFive, phrases: CharacterPhrases, draws: Draws) -> str:
    first, second = (
        draws.pick(f"{value} in words", phrases.values[value].words)
        for value in by_leaning(phrases.values, traits, draws)[:2]
    )
    return f"{first} and {second}"


def by_leaning(options: Mapping[Name, Leaning], traits: BigFive, draws: Draws) -> list[Name]:
    """The options, from the one that this person inclines to most."""

    def pull(name: Name) -> float:
        # Not sum(), whose rounding changed in Python 3.12.
        total = _LEANING_NOISE * draws.normal(name)
        for weight, score in zip(options[name].weights, traits, strict=True):
            total += weight * score
        return total

    return sorted(options, key=pull, reverse=True)
