"""Makes a run's identities. The same facts and card always give the same person."""

from dataclasses import replace

from hybrid.minds.identity import character
from hybrid.minds.identity.backstory import backstory, career
from hybrid.minds.identity.cards import Card, load_cards
from hybrid.minds.identity.cultures import Culture, load_culture
from hybrid.minds.identity.draws import Draws
from hybrid.minds.identity.phrases import load_phrases
from hybrid.minds.identity.records import Facts, Identity, Register
from hybrid.scenario.materials import CULTURES, DEFAULT_CULTURE, Materials

_BLANK = Card()


class IdentityBuilder:
    """Building one checks the user's roster and culture."""

    def __init__(self, materials: Materials) -> None:
        self.culture = load_culture(materials)
        self.cards = load_cards(materials)
        self._materials = materials
        self._phrases, self._backstory_phrases = load_phrases(materials)

    def identity(self, facts: Facts, card: Card | None = None) -> Identity:
        """Sex and age are always the world's: choose the person for a card with `fit`."""
        facts = replace(facts, traits=card.traits_over(facts.traits)) if card else facts
        card = card or _BLANK
        traits, phrases, draws = facts.traits, self._phrases, Draws(facts.key)
        culture = self._culture_of(card)
        name = card.name or culture.names.one(facts.key, facts.family_key, facts.sex == "F")
        attachment = card.attachment or character.attachment_style(traits, facts.jealous, draws)
        register = card.speech_register or character.by_leaning(phrases.registers, traits, draws)[0]
        occupation = card.occupation or draws.pick(
            "work", self._backstory_phrases.occupations.at(facts.income_rank)
        )
        # A card may name a line of work or a job, "nursing" or "nurse", and this sentence suits both.
        work = (
            f"My occupation was {occupation}."
            if card.occupation
            else career(facts, occupation, self._backstory_phrases)
        )
        place = draws.pick("place", culture.places)
        return Identity(
            name=name,
            short_name=card.short_name or culture.names.short(name),
            sex=facts.sex,
            birth_year=facts.year - facts.age,
            culture=culture.setting,
            occupation=occupation,
            personality=card.personality or character.personality(traits, phrases, draws),
            attachment=attachment,
            closeness=draws.pick("closeness", phrases.closeness[attachment]),
            values=card.values or character.values(traits, phrases, draws),
            register=register,
            speech=card.speech or self._speech(register, draws),
            outlook=self._outlook(facts, draws),
            stance=self.stance(facts.key, facts.openness),
            backstory=card.backstory or backstory(facts, place, attachment, work, self._backstory_phrases),
            model=card.model,
        )

    def stance(self, key: int, openness: float) -> str:
        """How the person with this key puts their present openness to non-monogamy."""
        return Draws(key).pick("stance", self._phrases.stance.at(openness))

    def _speech(self, register: Register, draws: Draws) -> str:
        manner = draws.pick("manner", self._phrases.registers[register].words)
        return f"{manner} {draws.pick('habit', self._phrases.habits[register])}"

    def _outlook(self, facts: Facts, draws: Draws) -> str:
        jealousy = draws.pick("jealousy", self._phrases.jealousy.at(facts.jealous))
        return f"{jealousy} {draws.pick('wish', self._phrases.wish.at(facts.wish))}"

    def _culture_of(self, card: Card) -> Culture:
        """A card names a bundled culture or describes its own, which then gets places of no country.

        A named culture gives a name and a childhood. The person still lives where their neighbours do.
        """
        if card.culture is None:
            return self.culture
        named = f"{CULTURES}{card.culture.lower()}.toml"
        if named in self._materials:
            return load_culture(self._materials, named).model_copy(update={"setting": self.culture.setting})
        anywhere = load_culture(self._materials, f"{CULTURES}{DEFAULT_CULTURE}.toml")
        return self.culture.model_copy(update={"setting": card.culture, "places": anywhere.places})
