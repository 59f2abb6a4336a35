"""The facts that the world gives about a person, and the identity made from them."""

from dataclasses import dataclass
from typing import Literal, NamedTuple, get_args

from hybrid.world.records import ADULT_AGE
from hybrid.world.union_kinds import UnionName

Sex = Literal["F", "M"]
Attachment = Literal["secure", "anxious", "avoidant", "fearful"]
Register = Literal["plain", "warm", "wry", "formal", "blunt", "hesitant"]

ATTACHMENTS: tuple[Attachment, ...] = get_args(Attachment)
REGISTERS: tuple[Register, ...] = get_args(Register)


class BigFive(NamedTuple):
    """Standard scores. `openness` here is openness to experience."""

    openness: float
    conscientiousness: float
    extraversion: float
    agreeableness: float
    neuroticism: float


class Partner(NamedTuple):
    name: str
    kind: UnionName
    years: int


@dataclass(frozen=True)
class Facts:
    """A person when selected as a persona."""

    key: int
    family_key: int
    sex: Sex
    age: int
    year: int
    traits: BigFive
    #: To non-monogamy, with a spread of about 1. Above 0, one wants it.
    openness: float
    #: Proneness to jealousy, from 0 to 1.
    jealous: float
    #: How many children the person wishes for.
    wish: int
    #: Ranks among peers, from 0 to 1.
    income_rank: float
    wealth_rank: float
    partners: tuple[Partner, ...] = ()
    children_ages: tuple[int, ...] = ()
    #: 0, 1 or 2; None where the world does not know, as with founders.
    parents_living: int | None = None
    #: Unions that have ended, by death as well.
    past_unions: int = 0
    widowed: bool = False

    def __post_init__(self) -> None:
        if self.age < ADULT_AGE:
            raise ValueError(f"only adults become personas, and this person is {self.age}")


@dataclass(frozen=True)
class Identity:
    """Plain values only, so `Identity(**stored)` restores `asdict`. Sentences are in the first person."""

    name: str
    short_name: str
    sex: Sex
    birth_year: int
    #: Where the person lives, or what a card says of their culture.
    culture: str
    #: A line of work, such as "nursing", which stays true before training and after retirement.
    occupation: str
    personality: str
    attachment: Attachment
    #: The attachment style as the person would put it.
    closeness: str
    #: A phrase that follows "I care about".
    values: str
    register: Register
    speech: str
    #: Proneness to jealousy and the wish for children.
    outlook: str
    #: On having more than one partner, at selection. `Situation.stance` has the present one.
    stance: str
    backstory: str
    #: The model that the persona's card names, if any.
    model: str | None
