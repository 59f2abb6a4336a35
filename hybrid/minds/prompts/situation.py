"""What a person knows of their own life at one moment.

It is all that a prompt is given about the world, so it holds no tier, no year of death and nobody else's
feelings or secrets. The bundled prompts leave out the world's numbers for the person's own feelings, too.
One is stored for each persona and year, and interviews are conducted from it.
"""

from typing import Literal

from hybrid.frozen import frozen
from hybrid.scenario.law import Rights
from hybrid.world.union_kinds import UnionName


@frozen
class Tie:
    """A union or an informal tie, from one side. Quality, trust and jealousy run from 0 to 1."""

    id: int
    name: str
    sex: Literal["F", "M"]
    age: int
    kind: UnionName
    years: int
    quality: float
    trust: float
    jealousy: float
    evenings: float
    children: int
    #: The names of this partner's other partners, as far as they are known.
    others: tuple[str, ...]
    #: The promises that stand. Evenings are 0 when none were promised.
    promised_evenings: int
    promised_exclusive: bool
    promised_children: bool | None
    secret: bool = False
    #: Whom the jealousy is about, while it is felt and that person lives, and its cause in lower case.
    rival: str = ""
    rival_id: int | None = None
    cause: str = ""
    #: The wider promises that stand, in a few words each.
    terms: tuple[str, ...] = ()
    #: Whether a meeting was arranged with one of the `others`.
    met: bool = False


@frozen
class OwnChild:
    id: int
    name: str
    age: int


@frozen
class Said:
    """What a persona last reported, from 0 to 4. Jealousy and trust were towards `partner`, if any."""

    year: int
    partner: str
    jealousy: int
    trust: int
    compersion: int
    openness: int


@frozen
class Situation:
    person_id: int
    year: int
    age: int
    #: Who plays the persona this year. No prompt shows it.
    model: str
    #: The unions.
    ties: tuple[Tie, ...]
    children: tuple[OwnChild, ...]
    #: How many more children the person wishes for.
    wished: int
    past_unions: int
    widowed: bool
    #: From 0 to 10.
    wellbeing: float
    #: Standard scores, near enough. Means are against people of the same age and sex.
    means: float
    health: float
    friends: float
    openness: float
    #: The openness to non-monogamy, in the person's words.
    stance: str
    #: From 0 to 1, and grief to 2.
    compersion: float
    grief: float
    rights: Rights
    version: int = 1
    informal: Tie | None = None
    #: In a persona's own words.
    said: Said | None = None
    wants: str = ""

    @property
    def every_tie(self) -> tuple[Tie, ...]:
        return (*self.ties, self.informal) if self.informal else self.ties

    def tie(self, person_id: int) -> Tie | None:
        for tie in self.every_tie:
            if tie.id == person_id:
                return tie
        return None

    @property
    def jealousy(self) -> float:
        return max((tie.jealousy for tie in self.every_tie), default=0.0)
