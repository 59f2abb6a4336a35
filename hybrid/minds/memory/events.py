"""The kinds of event that a persona can remember. Their weight and wording are in the memory profile."""

from typing import NamedTuple


class Topic(NamedTuple):
    """Of a conversation. A memory profile may word and weigh it, as the event talk_NAME."""

    name: str
    #: As it follows "a conversation on".
    phrase: str
    #: For the docs.
    about: str
    #: Whether a change in trust or jealousy by the year's end is shown as its consequence.
    about_feelings: bool = False
    #: The topic whose memories it brings to mind, if it has few of its own.
    recalls: str = ""


TALK = "talk_"
#: The event of a reflection in which a person says anew what they want.
WANTS = "wants"
_ALONE: tuple[str, ...] = ()
_PAIR = ("other",)
_TRIO = ("other", "third")
_PROMISE = ("other", "term")

#: The blanks that each kind's wording may use. Only `third` may be unknown when the event is observed.
EVENTS: dict[str, tuple[str, ...]] = {
    # `other` is the partner, or the one who would have been.
    "married": _PAIR,
    "became_companions": _PAIR,
    "companion_became_spouse": _PAIR,
    "was_refused": _PAIR,
    "i_refused": _PAIR,
    "i_left": _PAIR,
    "was_left": _PAIR,
    "both_left": _PAIR,
    "kept_apart": _PAIR,
    "parted_by_law": _PAIR,
    "widowed": _PAIR,
    "companion_died": _PAIR,
    "began_tie": _PAIR,
    "began_affair": _PAIR,
    "affair_came_out": _PAIR,
    "tie_ended": _PAIR,
    "i_ended_tie": _PAIR,
    "tie_was_ended": _PAIR,
    "tie_partner_died": _PAIR,
    # `other` is the other parent, and `third` the child.
    "child_born": _TRIO,
    # `other` is the one who died.
    "child_died": _PAIR,
    "parent_died": _PAIR,
    "inherited": _PAIR,
    # `other` is my partner, and `third` is the other person in that partner's life, or in mine.
    "partner_had_child": _TRIO,
    "partner_took_companion_with_consent": _TRIO,
    "partner_took_companion_on_terms": _TRIO,
    "partner_took_companion_over_objection": _TRIO,
    "partner_took_spouse_with_consent": _TRIO,
    "partner_took_spouse_on_terms": _TRIO,
    "partner_took_spouse_over_objection": _TRIO,
    "partner_took_informal_with_consent": _TRIO,
    "partner_took_informal_on_terms": _TRIO,
    "partner_took_informal_over_objection": _TRIO,
    "was_vetoed": _TRIO,
    "i_vetoed": _TRIO,
    "i_overruled": _TRIO,
    "partner_union_ended": _TRIO,
    "jealousy_flared": _TRIO,
    "compersion": _TRIO,
    "suspected": _TRIO,
    "found_out": _TRIO,
    "was_found_out": _TRIO,
    "partner_confessed": _TRIO,
    "i_confessed": _TRIO,
    "i_forgave": _TRIO,
    "was_forgiven": _TRIO,
    # `other` is the other party to the promise.
    "i_promised": _PROMISE,
    "i_kept_promise": _PROMISE,
    "i_broke_promise": _PROMISE,
    "partner_promised": _PROMISE,
    "partner_kept_promise": _PROMISE,
    "partner_broke_promise": _PROMISE,
    "income_setback": _ALONE,
    "health_setback": _ALONE,
    "cut_off": _ALONE,
    "windfall": _ALONE,
    "law_changed": _ALONE,
}


def blanks_of(event: str) -> tuple[str, ...]:
    """In a conversation, `other` is the one I talked with, and `third` was there or was talked about."""
    return _TRIO if event.startswith(TALK) else EVENTS[event]
