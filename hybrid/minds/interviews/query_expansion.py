"""What an interviewer's question is about, as far as its English words tell.

People ask about regret, and remember leaving. An expansion adds the words that such memories are found by.
"""

from typing import NamedTuple

from hybrid.minds.memory.words import terms


class QueryExpansion(NamedTuple):
    name: str
    #: Words that mark a question, words that find the memories, and the events that answer it, best first.
    asks: str
    cue: str
    events: str
    topic: str | None = None


#: The first that fits is taken.
_EXPANSIONS = (
    QueryExpansion(
        "regret",
        "regret mistake differently ashamed guilt guilty sorry",
        "guilt breakup parting refused",
        "i_broke_promise i_overruled i_left both_left was_left i_refused was_vetoed",
    ),
    QueryExpansion(
        "leaving",
        "leave left divorce separate separation split breakup",
        "breakup parting whether end",
        "i_left was_left both_left parted_by_law talk_leaving",
        "leaving",
    ),
    QueryExpansion(
        "trust",
        "trust betray betrayal promise forgive hurt unfaithful cheat affair",
        "promise betrayal",
        "partner_broke_promise partner_took_companion_over_objection partner_took_spouse_over_objection "
        "i_broke_promise partner_kept_promise i_promised",
    ),
    QueryExpansion(
        "jealousy", "jealous jealousy rival", "jealous", "jealousy_flared compersion i_vetoed talk_companion"
    ),
    QueryExpansion(
        "sharing",
        "companion polyamory monogamy law share consent",
        "companion consent",
        "became_companions partner_took_companion_with_consent partner_took_companion_on_terms "
        "partner_took_companion_over_objection i_vetoed was_vetoed kept_apart compersion",
    ),
    QueryExpansion(
        "children",
        "child children kid baby son daughter family",
        "baby birth",
        "child_born child_died talk_child",
    ),
    QueryExpansion(
        "loss",
        "die died death grief lose lost loss miss hardest worst",
        "death grief",
        "widowed companion_died child_died parent_died",
    ),
    QueryExpansion(
        "love",
        "marry marriage wedding husband wife spouse partner love meet met single alone relationship",
        "marriage wedding",
        "married companion_became_spouse became_companions talk_marriage widowed was_refused i_refused",
    ),
    QueryExpansion("self", "childhood grow grew yourself work job", "", ""),
    QueryExpansion("lessons", "learn learnt lesson advice taught", "", "reflection"),
    QueryExpansion("happiness", "happy happiness happiest satisfied feel life", "", "reflection"),
)


def expansion_for(question: str) -> QueryExpansion | None:
    asked = set(terms(question))
    return next((expansion for expansion in _EXPANSIONS if asked.intersection(terms(expansion.asks))), None)
