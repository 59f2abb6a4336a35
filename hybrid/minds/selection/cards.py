"""Finding the founders whom the user's cards describe."""

from collections.abc import Sequence

import numpy as np

from hybrid.errors import InputError
from hybrid.minds.identity import Card, fit
from hybrid.minds.prompts.situation_builder import SituationBuilder
from hybrid.world.records import ADULT_AGE, FEMALE

_CARD_CHOICE = 200


def check_cards(cards: Sequence[Card], count: int) -> None:
    if len(cards) > count:
        raise InputError(
            f"personas.roster has {len(cards)} cards, but the run has {count} personas. "
            "Raise personas.fraction or agents, or remove cards."
        )


def match_cards(situations: SituationBuilder, cards: Sequence[Card]) -> dict[int, Card]:
    """The slot of the founder who best fits each card."""
    people, matched = situations.people, dict[int, Card]()
    ages = situations.year - people["born"]
    free = ages >= ADULT_AGE
    for number, card in enumerate(cards, start=1):
        slots = np.flatnonzero(free & ((card.sex is None) | ((people["sex"] == FEMALE) == (card.sex == "F"))))
        if not len(slots):
            raise InputError(
                f"personas.roster: no adult is left for card {number} ({card.name or 'unnamed'}). "
                "Raise agents, or leave out its sex."
            )
        gaps = np.abs(ages[slots] - card.age) if card.age else np.zeros(len(slots))
        near = slots[gaps == gaps.min()][: max(_CARD_CHOICE // len(cards), 8)].tolist()
        best = max(near, key=lambda slot: fit(card, situations.facts(slot)))
        matched[best], free[best] = card, False
    return matched
