"""Who becomes a persona.

Personas are spread like the adults: by sex, age band, tier and having a partner. Within that, people are
taken together with their partners and from one stretch of the ring, so that personas meet each other.
A vacancy goes to a persona's partner where that fits, and otherwise where personas are
most lacking, which is mostly among the youngest adults.
"""

from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

from hybrid.errors import InputError
from hybrid.minds.identity import Card, fit
from hybrid.minds.prompts.situation_builder import SituationBuilder
from hybrid.world.records import ADULT_AGE, FEMALE, NOBODY

AGE_BANDS = (30, 45, 65)
#: Candidates for each place, taken from the ring's start.
_CHOICE = 4
#: A partner's claim to a place, in places of shortfall. Vacancies are few, and a young partner comes first:
#: that couple has the most talks ahead of it, and the sample does not age by it.
_PARTNER_CLAIM, _YOUNG_PARTNER_CLAIM = 8.0, 30.0
#: In a smaller sample the claims on a vacancy shrink, or it would never take in anybody young and single.
_FULL_CLAIM_PERSONAS = 30
_CARD_CHOICE = 200


def persona_count(fraction: float, living: int) -> int:
    """At least one, unless the fraction is 0."""
    return max(round(fraction * living), 1) if fraction else 0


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


def choose(situations: SituationBuilder, selected: Sequence[int], count: int) -> list[int]:
    """The slots of the people who bring the personas up to `count`, or of every adult if there are fewer."""
    if count <= len(selected):
        return []
    strata = _strata(situations)
    adults = np.flatnonzero(strata[0] != NOBODY)
    if not len(adults):
        return []
    size = int(strata.max()) + 1
    shortfall = np.bincount(strata[:, adults].ravel(), minlength=size) * (count / len(adults))
    claims = np.zeros(len(situations.people))
    weight = min(count / _FULL_CLAIM_PERSONAS, 1) if selected else 1

    def take(slot: int) -> None:
        shortfall[strata[:, slot]] -= 1
        claims[slot] = -np.inf
        for partner in situations.partners_of(slot):
            first = selected and situations.age(partner) < AGE_BANDS[1]
            claims[partner] += weight * (_YOUNG_PARTNER_CLAIM if first else _PARTNER_CLAIM)

    for slot in selected:
        take(slot)
    neighbours = adults[: _CHOICE * count].tolist()
    partners = [partner for slot in (*selected, *neighbours) for partner in situations.partners_of(slot)]
    pool = np.unique([*neighbours, *partners])
    cell, band, tier, paired = strata[:, pool]
    # Of two who fit equally, the younger has the longer life to follow.
    youth = situations.people["born"][pool] * 1e-3 if selected else 0.0
    chosen: list[int] = []
    for _ in range(min(count, len(adults)) - len(selected)):
        need = shortfall[cell] + shortfall[band] + shortfall[tier] + shortfall[paired]
        chosen.append(int(pool[np.argmax(need + claims[pool] + youth)]))
        take(chosen[-1])
    return chosen


def _strata(situations: SituationBuilder) -> NDArray[np.int64]:
    """Four strata a person, in one numbering: sex by age by tier, sex by age, sex by tier, and partnered."""
    people = situations.people
    ages = situations.year - people["born"]
    sex, tier = people["sex"].astype(np.int64), people["tier"]
    band = sex * (len(AGE_BANDS) + 1) + np.searchsorted(AGE_BANDS, ages, side="right")
    paired = (people["spouse"] != NOBODY) | (people["companions"] > 0)
    bands = 2 * (len(AGE_BANDS) + 1)
    strata = np.array([band * 3 + tier, 3 * bands + band, 4 * bands + sex * 3 + tier, 4 * bands + 6 + paired])
    return np.where(ages >= ADULT_AGE, strata, NOBODY)
