"""What a stored run's personas saw and did, found by re-simulating the run from their recorded answers."""

from collections.abc import Iterator
from typing import Any

import numpy as np

from hybrid.crowd.learned import LEAST_PRIOR
from hybrid.crowd.rules import RulePolicy
from hybrid.crowd.spaces import ACTIONS, INPUTS, KINDS, actions_of, legal_actions, observe
from hybrid.orchestrator.progress import ProgressCallback
from hybrid.orchestrator.reader import Run, resimulate_run
from hybrid.store.database import Row
from hybrid.store.queries import is_plan
from hybrid.world.kernel import Table
from hybrid.world.questions import Choices, Policy, Questions
from hybrid.world.records import NOBODY

#: Who answered, in a call or by a plan. The first release had no plans: when little was at stake, a persona
#: was not asked, and did as the cheap policy does.
SOURCES = UNASKED, MODEL, SCRIPTED, FALLBACK = range(4)
_SOURCE = {"model": MODEL, "scripted": SCRIPTED, "fallback": FALLBACK}
#: The kinds of question that a plan answers: always, and only about one of the crowd.
_PLANNED, _PLANNED_FOR_THE_CROWD = ("search", "maintain", "child", "secret"), ("propose", "accept", "start")

#: One question that came to a persona.
EXAMPLE = np.dtype(
    [
        ("seen", "f4", len(INPUTS)),
        ("legal", "?", len(ACTIONS)),
        ("log_prior", "f4", len(ACTIONS)),  # of the rules' chances
        ("luck", "f4"),
        ("key", "u8"),  # the persona's, which is the same in every run that shares them
        *((name, "i4") for name in ("id", "other_id", "kind", "action", "shadow", "source")),
        ("with_persona", "?"),
        ("by_plan", "?"),
    ]
)


def examples(run: Run, progress: ProgressCallback) -> Table:
    engine, years = resimulate_run(run, progress)
    rules, batches, found = RulePolicy(run.scenario), [], [np.zeros(0, EXAMPLE)]
    engine.on_answers = lambda *batch: batches.append(_note(rules, engine.policy, *batch))
    plans: dict[int, int] = {}
    for _, record in years:
        decisions = record.rows.get("decision", [])
        plans |= {it["person_id"]: _SOURCE[it["source"]] for it in decisions if is_plan(it)}
        attributed = _attributed(batches, decisions)
        # Only the first release recorded no answers.
        found += (_own(it, plans) for it in attributed) if record.rows.get("answers") else attributed
        batches.clear()
        for spell in record.rows.get("spell", ()):
            if not spell["role"]:
                plans.pop(spell["person_id"], None)
    return np.concatenate(found)


def _note(
    rules: RulePolicy, cheap: Policy, questions: Questions, choices: Choices, slots: list[int]
) -> Table:
    rows = np.flatnonzero(np.isin(questions.rows["who"], slots))
    asked, people, span = questions[rows], questions.world.people, actions_of(questions.kind)
    noted, who, other = np.zeros(len(rows), EXAMPLE), asked.rows["who"], asked.rows["other"]
    noted["seen"], noted["legal"], noted["luck"] = observe(asked), legal_actions(asked), asked.rows["luck"]
    noted["log_prior"][:, span] = np.log(np.maximum(rules.chances(asked), LEAST_PRIOR))
    noted["key"], noted["id"] = people["key"][who], people["id"][who]
    noted["other_id"] = np.where(other == NOBODY, 0, people["id"][other])
    noted["kind"], noted["action"] = KINDS.index(questions.kind), span.start + choices[rows].astype(int)
    noted["shadow"], noted["with_persona"] = (
        span.start + cheap.decide(asked).astype(int),
        np.isin(other, slots),
    )
    return noted


def _attributed(batches: list[Table], decisions: list[Row]) -> Iterator[Table]:
    made: dict[Any, Row] = {(it["kind"], it["person_id"], it["other_id"] or 0): it for it in decisions}
    for batch in batches:
        for example in batch:
            kind = KINDS[example["kind"]].name
            if decision := made.get((kind, example["id"], example["other_id"])):
                example["source"] = _SOURCE[decision["source"]]
                example["shadow"] = ACTIONS.index(f"{kind}.{decision['shadow_choice']}")
        yield batch


def _own(batch: Table, plans: dict[int, int]) -> Table:
    """Give each answer that took no call the source of the plan behind it, and drop those that have none."""
    for example in batch:
        kind = KINDS[example["kind"]].name
        planned = kind in _PLANNED or (kind in _PLANNED_FOR_THE_CROWD and not example["with_persona"])
        if planned and example["source"] == UNASKED and example["id"] in plans:
            example["source"], example["by_plan"] = plans[example["id"]], True
    return batch.compress(batch["source"] != UNASKED)
