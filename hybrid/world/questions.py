"""The one interface between the world and its drivers: batches of questions, and their answers."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from enum import IntEnum
from functools import cached_property
from typing import Any, Protocol, Self

import numpy as np
from numpy.typing import NDArray

from hybrid.world.kernel import Row, Table, inline
from hybrid.world.own_observation import own_observation
from hybrid.world.records import Promise, record
from hybrid.world.state import World
from hybrid.world.terms import Terms, each_term

Choices = NDArray[np.int8]


# In every set of options, 0 is always legal and changes nothing.
class Search(IntEnum):
    STAY_HOME = 0
    LOOK = 1
    SIGNAL = 2  # look, and spend on making a good impression


class Propose(IntEnum):
    WAIT = 0
    MARRIAGE = 1
    COMPANIONSHIP = 2


class Accept(IntEnum):
    REFUSE = 0
    ACCEPT = 1


class Consent(IntEnum):
    OBJECT = 0
    CONSENT = 1
    TERMS = 2  # consent, with evenings set aside
    LEAVE = 3


class Maintain(IntEnum):
    STAY = 0
    REPAIR = 1
    LEAVE = 2


class Child(IntEnum):
    WAIT = 0
    TRY = 1


class Start(IntEnum):
    DECLINE = 0
    OPENLY = 1  # only if every partner is asked
    SECRETLY = 2  # from somebody with no partner: either way


class Defy(IntEnum):
    GIVE_UP = 0
    GO_ON = 1  # in secret


class Secret(IntEnum):
    CARRY_ON = 0
    END = 1
    CONFESS = 2
    CONFESS_AND_END = 3


class Forgive(IntEnum):
    ENDURE = 0
    FORGIVE = 1
    LEAVE = 2


@dataclass(frozen=True)
class Kind:
    """A kind of question: its options, and what the person who answers can observe."""

    name: str
    options: type[IntEnum]
    view: np.dtype[np.void]


def _view(names: str) -> np.dtype[np.void]:
    return np.dtype([(name, "f4") for name in names.split()], align=True)


# Weights name their inputs after these fields, across kinds. So a field that is added to a kind goes at its
# end, under a name that no released kind has.
_COURTSHIP = _view(
    "appeal openness partners other_partners exclusive together companionship "
    "informal men_prospects women_prospects"
)
_TIE = _view("appeal openness partners other_partners exclusive informal best_quality")

SEARCH = Kind(
    "search",
    Search,
    _view(
        "age sex readiness openness partners exclusive vetoed "
        "informal best_quality prospects grief parted widowed"
    ),
)
PROPOSE = Kind("propose", Propose, _COURTSHIP)
ACCEPT = Kind("accept", Accept, _COURTSHIP)
START = Kind("start", Start, _TIE)
CONSENT = Kind(
    "consent", Consent, _view("openness jealous jealousy compersion quality trust exclusive informal waived")
)
DEFY = Kind("defy", Defy, _TIE)
MAINTAIN = Kind(
    "maintain", Maintain, _view("quality years jealousy trust children companionship informal men_prospects")
)
CHILD = Kind(
    "child",
    Child,
    _view("mother_age wished cost quality infant pregnancy companionship promised informal mother_schooling"),
)
SECRET = Kind("secret", Secret, _view("quality best_quality years revealed"))
FORGIVE = Kind(
    "forgive",
    Forgive,
    _view("quality years jealousy trust children companionship openness confessed goes_on"),
)
#: Asked outside the year's phases, when somebody puts terms to a person.
TERMS = Kind(
    "terms",
    Accept,
    _view("quality extra_evenings partners_lost freedom_lost against_wish duties income_lost"),
)

#: In the order of the year.
YEARLY_KINDS = (SEARCH, PROPOSE, ACCEPT, START, CONSENT, DEFY, MAINTAIN, CHILD, SECRET, FORGIVE)
#: Those of the first release. A user's policy gets no others, unless it asks for them.
FIRST_KINDS = (SEARCH, PROPOSE, ACCEPT, CONSENT, MAINTAIN, CHILD, TERMS)

QUESTION = record(
    ("who", "i4"),  # slots
    ("other", "i4"),  # NOBODY in SEARCH
    ("matter", "i4"),  # PROPOSE, ACCEPT, START and DEFY: the courtship; otherwise the union's row
    ("luck", "f4"),  # the keyed uniform draw that a policy must use for any chance
    ("third", "i4"),  # in CONSENT, the newcomer; in FORGIVE, the one who was kept secret
    ("legal", "u4"),  # bit k is set when option k is legal
)


@inline
def fill_question(row: Row, who: int, other: int, matter: int, draw: float, legal: int) -> None:
    row.who, row.other, row.matter, row.luck, row.third, row.legal = who, other, matter, draw, -1, legal


@dataclass(frozen=True)
class Questions:
    """A batch of questions of one kind, which a `Policy` answers at once. docs/api.md lists the kinds.

    Attributes:
        kind: What is asked: `kind.name`, and `kind.options` from 0 up.
        year: The simulated year.
        rows: One for each question. `rows["luck"]` is the uniform draw to use for all chance. In `maintain`,
            `child`, `start` and `defy`, rows 2k and 2k + 1 are the two sides of one couple.
        view: What each person can observe, as a structured array.

    Example:
        >>> class MoreChildren:
        ...     def decide(self, questions):
        ...         chances = questions.chances
        ...         if questions.kind.name == "child":
        ...             chances[:, 1] = (2 * chances[:, 1]).clip(max=1)
        ...         return questions.choose(chances)
        >>> result = hybrid.run(hybrid.Scenario.load(agents=300, years=5), policy=MoreChildren())
    """

    kind: Kind
    year: int
    rows: Table
    view: Table
    #: Not for a policy to look into: it holds the future.
    world: World = field(repr=False)
    #: The rule policy, where a user's is asked.
    rules: Any = field(default=None, repr=False)

    @classmethod
    def blank(cls, kind: Kind, world: World, size: int) -> Self:
        return cls(kind, world.year, np.empty(size, QUESTION), np.empty(size, kind.view), world)

    def __len__(self) -> int:
        return len(self.rows)

    def __getitem__(self, some: Any) -> Self:
        """The batch for a slice, a mask or an array of rows."""
        return type(self)(self.kind, self.year, self.rows[some], self.view[some], self.world, self.rules)

    @property
    def selves(self) -> Table:
        """What those who are asked know of themselves. Read it before the batch is answered."""
        return own_observation(self.world, self.rows["who"])

    @property
    def legal(self) -> NDArray[np.bool_]:
        """Whether each option may be chosen, as rows by options. Option 0 always may."""
        bits = self.rows["legal"][:, None] >> np.arange(len(self.kind.options))
        return np.asarray(bits & 1, np.bool_)

    @property
    def chances(self) -> NDArray[np.float32]:
        """The rules' chance of each option, as a new array of rows by options. Each row adds up to 1."""
        return np.asarray(self.rules.chances(self).clip(0), np.float32)

    def choose(self, chances: Any) -> Choices:
        """Draw an option for each row, with its `rows["luck"]`.

        Args:
            chances: Rows by options. Illegal options are never drawn, and option 0 takes whatever is left.

        Returns:
            The choices. With `self.chances` unchanged, they are those of the rules.
        """
        acting = np.where(self.legal, np.asarray(chances, np.float32), 0)[:, :0:-1]
        return np.asarray((self.rows["luck"][:, None] < acting.cumsum(axis=1)).sum(axis=1), np.int8)


@dataclass(frozen=True)
class Deal:
    """What a conversation settled between a row's `who` and `other`, beyond the row's own choice."""

    row: int
    terms: Terms | None = None
    withdrawn: bool = False  # ACCEPT and CONSENT: `other` gives up the new union
    other_leaves: bool = False  # CONSENT, CHILD and FORGIVE: `other` ends this union
    who_leaves: bool = False  # CHILD: `who` ends it
    reopened: bool = False  # every standing promise is lifted, before the terms take their place
    rival: int = 0  # the id of the third person whom the terms are about


DEAL_FLAGS = ("withdrawn", "other_leaves", "who_leaves", "reopened")
#: A `Deal` for kernels. `amounts` are by `Promise`, and 0 where nothing is promised.
DEAL = record(
    *((name, "i4") for name in ("row", "rival")),
    *((name, "?") for name in (*DEAL_FLAGS, "has_terms")),
    ("amounts", "i1", len(Promise)),
)


_NO_DEALS = np.zeros(0, DEAL)


def deal_table(deals: Sequence[Deal]) -> Table:
    table = np.zeros(len(deals), DEAL)
    for row, deal in zip(table, deals, strict=True):
        for name in ("row", "rival", *DEAL_FLAGS):
            row[name] = getattr(deal, name)
        row["has_terms"] = deal.terms is not None
        for term, value in each_term(vars(deal.terms) if deal.terms else {}):
            row["amounts"][term.promise] = term.amount(value)
    return table


@dataclass(frozen=True)
class SelfReport:
    """What a person says of their feelings, each from 0 to 4. Jealousy and trust are towards `partner`."""

    who: int  # ids
    partner: int
    jealousy: int
    trust: int
    compersion: int
    openness: int


@dataclass(frozen=True)
class Answers:
    choices: Choices
    deals: Sequence[Deal] = ()
    reports: Sequence[SelfReport] = ()
    #: Those of a crowd that follows the personas, as DEAL and as `self_reports.REPORT`.
    crowd_deals: Table | None = None
    crowd_reports: Table | None = None

    @cached_property
    def all_deals(self) -> Table:
        """As DEAL, in the order of their rows."""
        table = deal_table(self.deals) if self.deals else _NO_DEALS
        if self.crowd_deals is not None:
            table = np.concatenate([table, self.crowd_deals]) if len(table) else self.crowd_deals
        return table[table["row"].argsort(kind="stable")] if len(table) > 1 else table


class Policy(Protocol):
    """Any object with `decide`. Passed as `policy`, it takes the rules' place for the crowd.

    It must keep no state between batches, or a run could not be resumed or replayed. The rules answer
    the questions about informal ties (`start`, `defy`, `secret` and `forgive`), except for those that the
    policy names in an attribute `also_answers`. `maintain` and `child` are asked of informal ties too, for
    which `view["informal"]` is 1. The policy also gives the personas' fallbacks and shadow choices. An
    illegal answer raises ValueError.

    Example:
        >>> class NeverActs:
        ...     def decide(self, questions):
        ...         return [0] * len(questions)
        >>> hybrid.run(hybrid.Scenario.load(agents=50, years=2), policy=NeverActs()).years
        2
    """

    def decide(self, questions: Questions) -> Choices:
        """Answer a batch, with one legal option for each row, as whole numbers."""
        ...
