"""Fitting a correction to the rules' chances, so that the crowd does as the personas did.

Personas are split by key: three fifths to learn from, one to decide when to stop, and one to report on.
What a plan answered counts as decided. In a run of the first release, the questions that a persona passed
over count too, or the crowd would act as if every year were a crisis.
"""

from dataclasses import dataclass
from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
import optax
from numpy.typing import NDArray

from hybrid.crowd.spaces import KINDS
from hybrid.crowd.weights import Weights
from hybrid.errors import InputError
from hybrid.learning.examples import FALLBACK, SCRIPTED, UNASKED
from hybrid.learning.networks import ACTOR, Net, fresh, log_chances, to_weights
from hybrid.world.kernel import Table

FEWEST_PERSONAS, FEWEST_DECISIONS, FEWEST_OF_A_KIND = 15, 300, 50
_ROUNDS, _STEPS, _BATCH = 60, 25, 256
_ADAM, _SPARSITY = optax.adamw(1e-2, weight_decay=0.1), 2e-3


class FitScore(NamedTuple):
    """On held-out personas. Agreement is over their decisions, and log loss over all their questions."""

    decisions: int
    agreement: float | None
    undistilled_agreement: float | None
    log_loss: float | None
    undistilled_log_loss: float | None


@dataclass(frozen=True)
class Distilled:
    weights: Weights
    personas: int
    decisions: int
    #: Of the decisions, those that followed from a plan, with no call.
    by_plan: int
    scripted: int
    fallbacks: int
    #: The kinds of question with too few decisions, which are left to the rules.
    too_few: list[str]
    overall: FitScore
    by_kind: dict[str, FitScore]


def distil(found: Table, made_by: str = "") -> Distilled:
    fallbacks, found = found[found["source"] == FALLBACK], found[found["source"] != FALLBACK]
    decided = found[found["source"] != UNASKED]
    personas, counts = np.unique(decided["key"]), np.bincount(decided["kind"], minlength=len(KINDS))
    if len(personas) < FEWEST_PERSONAS or len(decided) < FEWEST_DECISIONS:
        raise InputError(
            f"There is too little data: {len(decided)} decisions by {len(personas)} personas, without "
            f"{len(fallbacks)} fallbacks. It takes {FEWEST_DECISIONS} by {FEWEST_PERSONAS}. "
            "Give more runs, or a run with more personas or years."
        )
    fifth = np.searchsorted(personas, found["key"]) % 5
    usable = (counts >= FEWEST_OF_A_KIND)[found["kind"]]
    # The decisions that were made stand in for those that failed, beside the questions that were passed over.
    standing_for = 1 + np.bincount(fallbacks["kind"], minlength=len(KINDS)) / np.maximum(counts, 1)
    weight = np.where(found["source"] == UNASKED, 1, standing_for[found["kind"]]).astype(np.float32)
    learning, stopping = (
        _columns(found[some], weight[some]) for some in (usable & (fifth > 1), usable & (fifth == 1))
    )
    actor, held = _fit(learning, stopping), found[fifth == 0]
    return Distilled(
        to_weights(actor, over_rules=True, made_by=made_by),
        len(personas),
        len(decided),
        int(decided["by_plan"].sum()),
        int((decided["source"] == SCRIPTED).sum()),
        len(fallbacks),
        [kind.name for kind, count in zip(KINDS, counts, strict=True) if 0 < count < FEWEST_OF_A_KIND],
        *_scores(actor, held),
    )


def _columns(some: Table, weight: NDArray[np.float32]) -> tuple[Any, ...]:
    return *(jnp.asarray(some[name]) for name in ("seen", "legal", "log_prior", "action")), jnp.asarray(
        weight
    )


@jax.jit
def _loss(actor: Net, seen: Any, legal: Any, log_prior: Any, action: Any, weight: Any) -> Any:
    logs = jnp.take_along_axis(log_chances(actor, seen, legal, log_prior), action[:, None], axis=1)
    return -(weight * logs[:, 0]).mean()


def _penalised(actor: Net, *batch: Any) -> Any:
    """A few dozen personas can be told apart by any of their traits, so each input has to earn its weight."""
    return _loss(actor, *batch) + _SPARSITY * jnp.sqrt(jnp.square(actor[0].weights).sum(axis=1) + 1e-8).sum()


@jax.jit
def _round(actor: Net, moments: Any, columns: tuple[Any, ...], batches: Any) -> Any:
    def descend(now: Any, rows: Any) -> tuple[Any, None]:
        gradient = jax.grad(_penalised)(now[0], *(column[rows] for column in columns))
        change, moments = _ADAM.update(gradient, now[1], now[0])
        return (optax.apply_updates(now[0], change), moments), None

    return jax.lax.scan(descend, (actor, moments), batches)[0]


def _fit(learning: tuple[Any, ...], stopping: tuple[Any, ...]) -> Net:
    """It starts as the rules, and stays so unless a correction does better on the stopping personas."""
    rng = np.random.default_rng(0)
    best = actor = fresh(ACTOR, rng)
    least, moments = _loss(actor, *stopping), _ADAM.init(actor)
    for _ in range(_ROUNDS if len(learning[0]) else 0):
        actor, moments = _round(
            actor, moments, learning, rng.integers(len(learning[0]), size=(_STEPS, _BATCH))
        )
        if (loss := _loss(actor, *stopping)) < least:
            best, least = actor, loss
    return best


def _scores(actor: Net, held: Table) -> tuple[FitScore, dict[str, FitScore]]:
    rows, untrained = np.arange(len(held)), jax.tree.map(jnp.zeros_like, actor)
    after, before = (
        np.asarray(log_chances(net, held["seen"], held["legal"], held["log_prior"]))
        for net in (actor, untrained)
    )
    # With the row's own draw, as the shadow choice was made: a low draw means the last option.
    from_here_on = np.exp(after)[:, ::-1].cumsum(axis=1)[:, ::-1]
    chosen = np.maximum((held["luck"][:, None] < from_here_on).sum(axis=1) - 1, held["legal"].argmax(axis=1))

    def score(some: NDArray[np.bool_]) -> FitScore:
        made = some & (held["source"] != UNASKED)
        agreeing = ((guess == held["action"])[made] for guess in (chosen, held["shadow"]))
        losses = (-logs[rows, held["action"]][some] for logs in (after, before))
        means = (float(each.mean()) if len(each) else None for each in (*agreeing, *losses))
        return FitScore(int(made.sum()), *means)

    by_kind = {kind.name: score(held["kind"] == number) for number, kind in enumerate(KINDS)}
    return score(rows >= 0), {name: each for name, each in by_kind.items() if each.decisions}
