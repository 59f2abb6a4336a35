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
from hybrid.world.kernel import Table
from hybrid.world.questions import Choices, Questions
from hybrid.world.records import NOBODY

#: Who answered. A persona is not called when little is at stake, and then does as the cheap policy does.
SOURCES = UNASKED, MODEL, SCRIPTED, FALLBACK = range(4)
_SOURCE = {"model": MODEL, "scripted": SCRIPTED, "fallback": FALLBACK}

#: One question that came to a persona.
EXAMPLE = np.dtype(
    [
        ("seen", "f4", len(INPUTS)),
        ("legal", "?", len(ACTIONS)),
        ("log_prior", "f4", len(ACTIONS)),  # of the rules' chances
        ("luck", "f4"),
        ("key", "u8"),  # the persona's, which is the same in every run that shares them
        *((name, "i4") for name in ("id", "other_id", "kind", "action", "shadow", "source")),
    ]
)


def examples(run: Run, progress: ProgressCallback) -> Table:
    engine, years = resimulate_run(run, progress)
    rules, batches, found = RulePolicy(run.scenario), [], [np.zeros(0, EXAMPLE)]
    engine.on_answers = lambda *batch: batches.append(_note(rules, *batch))
    for _, record in years:
        found += _attributed(batches, record.rows.get("decision", []))
        batches.clear()
    return np.concatenate(found)


def _note(rules: RulePolicy, questions: Questions, choices: Choices, slots: list[int]) -> Table:
    rows = np.flatnonzero(np.isin(questions.rows["who"], slots))
    asked, people, span = questions[rows], questions.world.people, actions_of(questions.kind)
    noted, who, other = np.zeros(len(rows), EXAMPLE), asked.rows["who"], asked.rows["other"]
    noted["seen"], noted["legal"], noted["luck"] = observe(asked), legal_actions(asked), asked.rows["luck"]
    noted["log_prior"][:, span] = np.log(np.maximum(rules.chances(asked), LEAST_PRIOR))
    noted["key"], noted["id"] = people["key"][who], people["id"][who]
    noted["other_id"] = np.where(other == NOBODY, 0, people["id"][other])
    noted["kind"], noted["action"] = KINDS.index(questions.kind), span.start + choices[rows].astype(int)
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
