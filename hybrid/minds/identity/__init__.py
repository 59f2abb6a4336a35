"""Who a persona is: names, cultures, users' cards, and an identity built from the world's facts."""

from hybrid.minds.identity.builder import IdentityBuilder
from hybrid.minds.identity.cards import Card, fit, load_cards
from hybrid.minds.identity.cultures import Culture, Names, load_culture
from hybrid.minds.identity.records import (
    ATTACHMENTS,
    REGISTERS,
    Attachment,
    BigFive,
    Facts,
    Identity,
    Partner,
    Register,
    Sex,
)

__all__ = [
    "ATTACHMENTS",
    "REGISTERS",
    "Attachment",
    "BigFive",
    "Card",
    "Culture",
    "Facts",
    "Identity",
    "IdentityBuilder",
    "Names",
    "Partner",
    "Register",
    "Sex",
    "fit",
    "load_cards",
    "load_culture",
]
