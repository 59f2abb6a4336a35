"""Reads people's situations out of the world's arrays."""

from functools import cached_property, lru_cache

import numpy as np
from numpy.typing import NDArray

from hybrid.minds.identity import BigFive, Facts, IdentityBuilder, Partner, Sex
from hybrid.minds.identity.directory import NameDirectory
from hybrid.minds.prompts.situation import OwnChild, Situation, Tie
from hybrid.scenario.law import Law, Rights
from hybrid.world.founding import UNSIMULATED
from hybrid.world.kernel import Table, kernel
from hybrid.world.records import ADULT_AGE, FEMALE, NOBODY, Cause, Promise
from hybrid.world.state import World
from hybrid.world.terms import TERMS_BY_PROMISE
from hybrid.world.union_kinds import UNION_KINDS

_PERSON = ["id", "key", "born", "wish", "children", "past_unions", "widowed"]
_STATES = ["wellbeing", "resources", "health", "social", "openness", "compersion", "grief"]
_UNION = ["kind", "since", "quality", "evenings", "children", "promised_evenings", "exclusive"]
_UNION += ["promised_children", "secret", "met", "pair", "trust", "jealousy", "rival", "cause", "terms"]
#: From here on, prompts speak of jealousy.
FELT_JEALOUSY = 0.1
#: Income and wealth are ranked among those this close in age and on the ring.
_PEER_YEARS, _PEER_REACH = 5, 1000


class SituationBuilder:
    """The world at one moment. Make a new one whenever it has moved."""

    def __init__(self, world: World, directory: NameDirectory, identities: IdentityBuilder) -> None:
        self.world, self.year, self.people = world, world.year, world.people
        self.directory = directory
        self._identities, self._born = identities, world.people["born"]
        self._sexes = world.people["sex"]
        self._cache: dict[int, Situation] = {}

    @cached_property
    def ids(self) -> NDArray[np.int32]:
        return np.ascontiguousarray(self.people["id"])

    @cached_property
    def rights(self) -> Rights:
        return _rights(self.world.law, round(float(self.world.par["felt_stigma"]), 1))

    def age(self, slot: int) -> int:
        return self.year - int(self._born.item(slot))

    def sex(self, slot: int) -> Sex:
        return "F" if self._sexes.item(slot) == FEMALE else "M"

    def may_conceive(self, one: int, another: int) -> bool:
        """As far as the two can know: by sex and age."""
        woman = one if self.sex(one) == "F" else another
        chance = self.world.ages["conception"][FEMALE, self.age(woman)]
        return self.sex(one) != self.sex(another) and bool(chance > 0)

    def unions_of(self, slot: int) -> list[tuple[int, int]]:
        """The row of each standing union, with this person's side of it."""
        return [divmod(place, 2) for place in self._sides.of(slot)]

    def partners_of(self, slot: int, secret: bool = False) -> list[int]:
        """Those that others know of, an open informal tie included. With `secret`, all."""
        sides, hidden = self._sides, self._secret
        return [sides.slots.item(at ^ 1) for at in sides.of(slot) if secret or not hidden.item(at // 2)]

    def slot_of(self, person_id: int) -> int | None:
        """None for the dead."""
        found = np.flatnonzero(self.ids == person_id)
        return int(found[0]) if len(found) else None

    def situation(self, slot: int, model: str = "") -> Situation:
        if slot not in self._cache or self._cache[slot].model != model:
            self._cache[slot] = self._read(slot, model)
        return self._cache[slot]

    def facts(self, slot: int) -> Facts:
        """What an identity is made from."""
        person, now = self.people[slot], self._cache.get(slot) or self._read(slot, "")
        near = self.people[max(slot - _PEER_REACH, 0) : slot + _PEER_REACH]
        born = near["born"]
        peers = (np.abs(born - person["born"]) <= _PEER_YEARS) & (born <= self.year - ADULT_AGE)
        income, wealth = (
            np.count_nonzero(peers & (near[name] < person[name])) / np.count_nonzero(peers)
            for name in ("income", "wealth")
        )
        living = sum(int(person[parent] != NOBODY) for parent in ("mother", "father"))
        return Facts(
            key=int(person["key"]),
            family_key=int(person["family"]),
            sex=self.sex(slot),
            age=now.age,
            year=self.year,
            traits=BigFive(*(round(score, 2) for score in person["personality"].tolist())),
            openness=now.openness,
            jealous=float(person["jealous"]),
            wish=int(person["wish"]),
            income_rank=float(income),
            wealth_rank=float(wealth),
            partners=tuple(Partner(tie.name, tie.kind, tie.years) for tie in now.ties),
            children_ages=tuple(child.age for child in now.children),
            parents_living=living if UNSIMULATED < person["lineage"][0] != 0 else None,
            past_unions=now.past_unions,
            widowed=now.widowed,
        )

    def _read(self, slot: int, model: str) -> Situation:
        person_id, key, born, wish, ever, past, widowed, *states = self._persons.item(slot)
        wellbeing, means, health, friends, openness, compersion, grief = map(_hundredths, states)
        ties = [self._tie(slot, row, side) for row, side in self.unions_of(slot)]
        informal = next((tie for tie in ties if tie.kind == "informal"), None)
        ties = [tie for tie in ties if tie is not informal]
        children = [self._child(place // 2) for place in self._parents.of(slot)] if ever else []
        return Situation(
            person_id,
            self.year,
            self.year - born,
            model,
            tuple(sorted(ties, key=lambda tie: (tie.kind != "spouse", -tie.years, tie.id))),
            tuple(sorted(children, key=lambda child: child.id)),
            max(wish - ever, 0),
            past,
            bool(widowed),
            wellbeing,
            means,
            health,
            friends,
            openness,
            self._identities.stance(key, openness),
            compersion,
            grief,
            self.rights,
            informal=informal,
        )

    def _tie(self, slot: int, row: int, side: int) -> Tie:
        kind, since, quality, evenings, children, promised, exclusive, plan, secret, met, *sides = (
            self._unions.item(row)
        )
        pair, trust, jealousy, rivals, causes, terms = map(np.ndarray.tolist, sides)
        partner = pair[1 - side]
        theirs = self.partners_of(partner)
        felt = jealousy[side] >= FELT_JEALOUSY and rivals[side] and self.slot_of(rivals[side]) is not None
        return Tie(
            *self.directory.who(self.ids.item(partner)),
            self.sex(partner),
            self.age(partner),
            UNION_KINDS[kind].name,
            self.year - since,
            _hundredths(quality),
            _hundredths(trust[side]),
            _hundredths(jealousy[side]),
            round(evenings, 1),
            children,
            tuple([self.name(other) for other in theirs if other != slot]),
            promised,
            bool(exclusive),
            plan > 0 if plan else None,
            bool(secret),
            self.directory.who(rivals[side]).name if felt else "",
            rivals[side] if felt else None,
            Cause(causes[side]).name.lower() if felt else "",
            _in_words(terms) if any(terms) else (),
            met in map(self.ids.item, theirs),
        )

    def name(self, slot: int) -> str:
        return self.directory.who(self.ids.item(slot)).name

    def _child(self, slot: int) -> OwnChild:
        return OwnChild(*self.directory.who(self.ids.item(slot)), self.age(slot))

    @cached_property
    def _persons(self) -> Table:
        return self.people[_PERSON + _STATES]

    @cached_property
    def _unions(self) -> Table:
        return self.world.unions[_UNION]

    @cached_property
    def _secret(self) -> Table:
        return self.world.unions["secret"]

    @cached_property
    def _sides(self) -> "_Finder":
        unions = self.world.unions
        return _Finder(np.where(unions["ended"][:, None], NOBODY, unions["pair"]).ravel())

    @cached_property
    def _parents(self) -> "_Finder":
        return _Finder(np.stack([self.people["mother"], self.people["father"]], axis=1).ravel())


@lru_cache(maxsize=16)
def _rights(law: Law, stigma: float) -> Rights:
    return Rights(**{name: getattr(law, name) for name in Rights.model_fields} | {"stigma": stigma})


def _in_words(terms: list[int]) -> tuple[str, ...]:
    return tuple(TERMS_BY_PROMISE[Promise.VETO + at].short(it > 0) for at, it in enumerate(terms) if it)


def _hundredths(value: float) -> float:
    """A few times faster than `round(value, 2)`, which goes through decimal digits."""
    return round(value * 100) / 100


class _Finder:
    """The places at which a slot occurs in a column of slots."""

    def __init__(self, slots: NDArray[np.int32]) -> None:
        self.slots = slots
        self._first = np.full(int(slots.max(initial=0)) + 1, NOBODY, np.int32)
        self._next = np.empty(len(slots), np.int32)
        _chain(slots, self._first, self._next)

    def of(self, slot: int) -> list[int]:
        places = []
        place = self._first.item(slot) if slot < len(self._first) else NOBODY
        while place != NOBODY:
            places.append(place)
            place = self._next.item(place)
        return places


@kernel
def _chain(slots: Table, first: Table, following: Table) -> None:
    for place in range(len(slots) - 1, -1, -1):
        if slots[place] != NOBODY:
            following[place], first[slots[place]] = first[slots[place]], place
