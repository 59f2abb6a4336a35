"""The [rules] table: the habits of the rule crowd. Only its policy reads them."""

from hybrid.scenario.parameters import NCHS, UN, Scores, Shares, curve
from hybrid.scenario.section import FROM_SOCIETY, Section, added, parameter

# fmt: off


class Rules(Section):
    look_by_age: Scores = curve(FROM_SOCIETY, "logit", "fitted", "a single person looks for a partner")
    look_men_later: float = parameter(FROM_SOCIETY, -1, 1, "logit/year", "fitted", "men look more past 30")
    look_readiness: float = parameter(0.5, 0, 5, "logit/SD", "assumed", "looking on the wish for a partner")
    look_again: Shares = curve(
        ((40, 0.5), (80, 0.05)), "per year", "assumed", "a willing person with one partner looks for another")
    signal_share: float = parameter(0.15, 0, 1, "share", "assumed", "of those who look, signal")
    standard: float = parameter(-0.5, -10, 10, "logit", "assumed", "appeal at which half say yes")
    willing_slope: float = parameter(3.0, 0, 20, "logit/SD", "assumed", "willingness to share on openness")
    promise_restraint: float = parameter(0.85, 0, 1, "share", "assumed", "held back by a promise or a veto")
    consent_jealousy: float = parameter(3.0, 0, 20, "logit", "assumed", "consent on jealousy")
    consent_terms: float = parameter(1.5, 0, 20, "logit", "assumed", "band in which one sets terms")
    consent_leave: float = parameter(-3.0, -20, 10, "logit", "assumed", "leaving rather than objecting")
    leave_level: float = parameter(
        FROM_SOCIETY, -20, 10, "logit", "fitted", "leaving a new, ordinary union",
        "National Survey of Family Growth")
    commitment: float = parameter(FROM_SOCIETY, 0, 1, "logit/year", "fitted", "leaving falls with time")
    leave_quality: float = parameter(5.0, 0, 20, "logit", "assumed", "leaving on low quality")
    leave_hurt: float = parameter(2.0, 0, 20, "logit", "assumed", "leaving on jealousy and lost trust")
    leave_children: float = parameter(0.3, 0, 5, "logit", "assumed", "staying for shared children")
    leave_companion: float = parameter(0.7, -5, 5, "logit", "assumed", "a companion is easier to leave")
    repair_share: float = parameter(0.5, 0, 1, "share", "assumed", "repair when the trouble is at its worst")
    child_by_age: Scores = curve(FROM_SOCIETY, "logit", "fitted", "trying for a wished child, by her age", UN)
    child_unwished: float = parameter(2.2, 0, 20, "logit", "assumed", "against a child beyond one's wish")
    child_wish: float = parameter(0.5, 0, 5, "logit", "assumed", "for each child still wished for")
    child_cost_weight: float = parameter(4.0, 0, 30, "logit", "assumed", "on a child's share of income")
    child_quality: float = parameter(1.5, 0, 10, "logit", "assumed", "trying on the union's quality")
    child_spacing: float = parameter(1.2, 0, 10, "logit", "assumed", "against trying in the year after birth")
    child_pregnancy: float = parameter(0.3, 0, 5, "logit", "assumed", "her reluctance to be pregnant")
    child_companion: float = parameter(1.0, -5, 10, "logit", "assumed", "against trying with a companion")
    child_promise: float = parameter(3.0, 0, 20, "logit", "assumed", "pull of an agreement on children")
    terms_quality: float = parameter(4.0, 0, 20, "logit", "assumed", "agreeing to terms on quality")
    terms_cost: float = parameter(1.0, 0, 10, "logit", "assumed", "for each thing that terms take away")

    # Who looks, and who is married.
    look_men_until: int = added(55, 30, 110, "years", "assumed", "men's extra looking stops growing", off=110)
    look_grief: float = added(1.0, 0, 10, "logit", "assumed", "against looking, in fresh grief", off=0.0)
    look_parted: float = added(1.0, -5, 5, "logit", "assumed", "looking, after a break-up", off=0.0)
    look_widowed: float = added(-1.0, -10, 5, "logit", "assumed", "looking, for the widowed", off=0.0)
    look_prospects: float = added(0.3, 0, 5, "logit/SD", "assumed", "men's looking on prospects", off=0.0)
    look_informal: float = added(0.3, 0, 1, "ratio", "assumed", "looking with an informal tie, to without")
    marry_at_once: float = added(1.5, 0, 20, "logit", "assumed", "against marrying one just met", off=0.0)
    marry_prospects_men: float = added(
        0.4, 0, 5, "logit/SD", "fitted", "marrying on his prospects", "Greenstone and Looney 2012", off=0.0)
    marry_prospects_women: float = added(0.1, 0, 5, "logit/SD", "assumed", "marrying on hers", off=0.0)
    leave_prospects: float = added(0.25, 0, 5, "logit/SD", "assumed", "staying on his prospects", off=0.0)
    child_schooling: float = added(
        0.4, -5, 5, "logit/SD", "fitted", "against trying, on her schooling", "US Census Bureau", off=0.0)

    # Informal ties.
    stray_share: float = added(
        0.12, 0, 1, "per year", "fitted", "an ordinary partnered person of 40 looks elsewhere",
        "General Social Survey", off=0.0)
    stray_quality: float = added(3.0, 0, 20, "logit", "assumed", "looking elsewhere on low quality")
    stray_openness: float = added(0.5, 0, 5, "logit/SD", "assumed", "looking elsewhere on openness")
    stray_men: float = added(0.4, -5, 5, "logit", "assumed", "men's looking elsewhere, less women's")
    tie_standard: float = added(-0.5, -10, 10, "logit", "assumed", "appeal at which half agree to a tie")
    secret_share: float = added(0.6, 0, 1, "share", "assumed", "single people who would be somebody's secret")
    defy_level: float = added(-1.0, -20, 10, "logit", "assumed", "going on in secret after an objection")
    leave_informal: float = added(1.8, -5, 10, "logit", "assumed", "a tie is easier to end than a union")
    child_informal: float = added(1.0, -5, 10, "logit", "fitted", "against trying in an informal tie", NCHS)
    confess_share: float = added(0.08, 0, 1, "per year", "assumed", "one who has a secret tie confesses")
    end_level: float = added(-1.5, -20, 10, "logit", "assumed", "ending a secret tie as good as one's union")
    end_revealed: float = added(2.5, 0, 20, "logit", "assumed", "ending it once it is known")
    betrayal_leave: float = added(
        -2.5, -20, 10, "logit", "fitted", "leaving over an affair that has ended",
        "Marin, Christensen and Atkins 2014")
    betrayal_goes_on: float = added(1.5, 0, 20, "logit", "assumed", "against staying, if it goes on")
    consent_promised: float = added(4.0, 0, 20, "logit", "assumed", "consenting, having waived one's veto")
    forgive_level: float = added(0.5, -20, 10, "logit", "assumed", "forgiving, for one who stays")


# fmt: on
