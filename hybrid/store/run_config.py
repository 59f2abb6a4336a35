"""What a run was asked to be. With its materials and its calls, that is all it takes to re-simulate it."""

import json
from functools import cached_property
from importlib.metadata import version
from operator import attrgetter
from typing import Any, Literal, Self, get_args

from pydantic import Field, model_validator

from hybrid.errors import InputError
from hybrid.scenario.editions import as_stored, check_edition
from hybrid.scenario.law import MAX_YEARS
from hybrid.scenario.llm import GUARDED_KEYS, TRANSPORT_KEYS, UNASKED
from hybrid.scenario.scenario import Scenario, revise
from hybrid.scenario.section import Section, validate
from hybrid.scenario.spelling import folded
from hybrid.scenario.trust import is_remembered, remember
from hybrid.version import fingerprint

#: What a fork may change about who answers, and how.
ModelKey = Literal[
    "llm.model",
    "llm.embedding_model",
    "llm.temperature",
    "llm.max_output_tokens",
    "llm.reasoning_effort",
    "personas.models",
]


class ModelPeriod(Section):
    """The model settings that held up to and including the year `until`, before a fork changed them."""

    until: int = Field(ge=0)
    settings: dict[ModelKey, Any]

    @classmethod
    def of(cls, scenario: Scenario, until: int) -> Self:
        return cls(until=until, settings={key: attrgetter(key)(scenario) for key in get_args(ModelKey)})


class RunConfig(Section):
    """`settings` stay as they were written, whatever keys later versions have added."""

    #: The edition of the world.
    dynamics: int
    software: str = Field(default_factory=lambda: version("hybrid"))
    settings: dict[str, Any]
    eras: tuple[ModelPeriod, ...] = Field((), max_length=MAX_YEARS + 1)
    #: The name of the user's own crowd policy.
    policy: str | None = None
    #: In a fork, the last year that it shares with its parent.
    shared_until: int | None = None
    #: False when the rows were copied from a transcript, not simulated.
    simulated: bool = True
    #: The fingerprint of the code that composed the personas' requests, and the first year in which it did.
    composed_by: str = ""
    composed_since: int = Field(0, ge=0)

    @classmethod
    def of(cls, scenario: Scenario, **more: Any) -> Self:
        settings = storable_settings(scenario)
        return cls(dynamics=scenario.edition, settings=settings, **{"composed_by": fingerprint(), **more})

    @model_validator(mode="after")
    def _can_be_described(self) -> Self:
        sized = all(isinstance(self.settings.get(key), int) for key in ("agents", "years", "seed"))
        if not (sized and all(isinstance(self.settings.get(key), dict) for key in ("law", "llm"))):
            raise ValueError("the scenario lacks agents, years, seed, law or llm")
        try:
            json.dumps(self.model_dump(), ensure_ascii=False, allow_nan=False).encode()
        except ValueError:
            raise ValueError("the scenario holds broken text, or a number that is not finite") from None
        return self

    @property
    def years(self) -> int:
        return int(self.settings["years"])

    @cached_property
    def scenario(self) -> Scenario:
        """A folder may be a stranger's, so only what this user once gave for this run counts as given."""
        scenario = validate(Scenario, as_stored(self.settings), "the run's scenario")
        given = {key for key, facts in self._guarded(scenario) if is_remembered(*facts)}
        return scenario.with_unconfirmed({UNASKED, *GUARDED_KEYS} - given)

    def why_not_simulable(self, policy: str | None) -> str | None:
        """`policy` is the name of the one that the user has passed."""
        if policy and not self.policy:
            raise InputError(f"The run's crowd followed the rules, not {policy}. Leave out `policy`.")
        if self.policy and not policy:
            return f"its crowd followed {self.policy[:80]}, which must be passed as `policy` in Python"
        return None

    def resumed_with(self, scenario: Scenario, year: int) -> Self:
        """With this scenario's settings for how calls travel, and its allowance from `year` on."""
        keys, eras = {*TRANSPORT_KEYS, "max_output_tokens"}, self.eras
        llm = {key: it for key, it in scenario.llm.model_dump(mode="json").items() if key in keys}
        raised = scenario.llm.max_output_tokens != self.scenario.llm.max_output_tokens
        if raised and year > max((it.until + 1 for it in eras), default=0):
            eras = (*eras, ModelPeriod.of(self.scenario, year - 1))
        settings = self.settings | {"llm": self.settings["llm"] | llm}
        return type(self)(**dict(self.model_dump(), settings=settings, eras=eras))

    def published(self) -> Self:
        """Without addresses, prices and budgets: whoever resumes a stranger's run must choose their own."""
        private = TRANSPORT_KEYS - {"label"}
        llm = {key: value for key, value in self.settings["llm"].items() if folded(key) not in private}
        return type(self)(**dict(self.model_dump(), settings=self.settings | {"llm": llm}))

    def in_year(self, scenario: Scenario, year: int) -> Scenario:
        """`scenario` with the model settings of a year."""
        period = next((period for period in self.eras if year <= period.until), None)
        if period is None:
            return scenario
        then = revise(scenario, {str(key): value for key, value in period.settings.items()})
        return then.with_unconfirmed(scenario.llm.unconfirmed)

    def remember_given(self, scenario: Scenario) -> None:
        """So that a resume, a fork or an interview does not ask again for what the user has given."""
        if UNASKED not in scenario.llm.unconfirmed:
            for key, facts in self._guarded(scenario):
                if key not in scenario.llm.unconfirmed:
                    remember(*facts)

    def _guarded(self, scenario: Scenario) -> list[tuple[str, tuple[object, ...]]]:
        """Each guarded key that is set, with its value and the run that it is set in."""
        settings = {key: value for key, value in self.settings.items() if key != "llm"}
        llm = scenario.llm.model_dump(mode="json")
        run = settings, llm["model"], llm["embedding_model"]
        return [(key, (run, key, llm[key])) for key in (UNASKED, *GUARDED_KEYS) if llm[key] is not None]


def parse_config(stored: Any, origin: str) -> RunConfig:
    if isinstance(stored, dict):
        check_edition(stored.get("dynamics"), origin)
    return validate(RunConfig, stored, origin)


def storable_settings(scenario: Scenario) -> dict[str, Any]:
    """The scenario with no password and no path of this machine."""
    cut = scenario.model_copy(
        update={key: getattr(scenario, key).without_paths() for key in ("personas", "crowd")}
    )
    return cut.model_dump(mode="json")


def changed_keys(old: Scenario, new: Scenario) -> list[str]:
    """The dotted keys whose values differ."""
    keys = []
    for (name, before), (_, after) in zip(old, new, strict=True):
        if isinstance(before, Section):
            keys += [f"{name}.{key}" for key, value in before if value != getattr(after, key)]
        elif before != after:
            keys.append(name)
    return keys
