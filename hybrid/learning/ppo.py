"""PPO (Schulman and others, 2017) with one actor for all, and a critic that also sees the population.

The actor corrects the rules, and pays `kl_penalty` for each nat by which it departs from them (Jacob and
others, arXiv:2112.07544; Cornelisse and Vinitsky, arXiv:2403.19648). At the optimum an option's chance is
the rules', times e to the power of its advantage over the penalty.
"""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
import optax
from numpy.typing import NDArray

from hybrid.crowd.spaces import KINDS, Floats, actions_of
from hybrid.learning.advantages import advantages
from hybrid.learning.episode import STATE, Episode
from hybrid.learning.networks import ACTOR, Net, among_legal, forward, fresh, log_chances
from hybrid.scenario.crowd import Reward

CLIP, TRACE, ENTROPY_BONUS, LEARNING_RATE = 0.2, 0.7, 0.01, 2e-3
EPOCHS, MINIBATCHES, DECISIONS, STATES = 2, 16, 2048, 1024
_CRITIC = (len(STATE), 64, 64, 1)
_YEARS_LEFT = STATE.index("years_left")
# Values are worked out in pieces of one size, so that JAX compiles once.
_PIECE = 8192
# A kind that was asked only once has no spread to divide by.
_LEAST_SPREAD = 0.05
_ADAM = optax.chain(optax.clip_by_global_norm(1.0), optax.scale_by_adam())


class Learner(NamedTuple):
    actor: Net
    critic: Net
    actor_moments: Any
    critic_moments: Any


class Diagnostics(NamedTuple):
    entropy: float
    kl: float
    explained_variance: float


def begin(rng: np.random.Generator) -> Learner:
    actor, critic = fresh(ACTOR, rng), fresh(_CRITIC, rng)
    return Learner(actor, critic, _ADAM.init(actor), _ADAM.init(critic))


def improve(
    learner: Learner, episodes: Sequence[Episode], reward: Reward, rate: float, rng: np.random.Generator
) -> tuple[Learner, Diagnostics]:
    """One update. `rate` scales the learning rate."""
    discount = reward.discount
    states, gains, values, edges = [], [], [], []
    for episode in episodes:
        # Nobody can change how long they live, so taking a constant off each year changes nobody's best act.
        usual = episode.scenario.reward.wellbeing * episode.scenario.wellbeing.wellbeing_base
        lives, worth = episode.lives, _values(learner.critic, episode.states, discount)
        gain = advantages(replace(lives, reward=lives.reward - usual), worth, discount, TRACE)
        states.append(episode.states[: lives.lived])
        values.append(worth[: lives.lived])
        gains.append(gain)
        edges.append(gain[episode.rows])
    state, gain, edge = np.concatenate(states), np.concatenate(gains), np.concatenate(edges)
    returns = np.concatenate(values) + gain
    seen, legal, action, log_prior = (
        np.concatenate(parts) for parts in zip(*(it.decisions for it in episodes), strict=True)
    )

    chosen, edge, spread = _sample(action, edge, rng)
    # Without the rules, the prior is that all legal actions are alike, and the penalty is an entropy bonus.
    # Otherwise it is scaled as the advantages are, so that it stays in the units of the reward.
    penalty = reward.kl_penalty / spread if reward.over_rules else np.full(len(edge), ENTROPY_BONUS)
    columns = seen, legal, action, log_prior, edge.astype(np.float32), penalty.astype(np.float32)
    decisions = tuple(column[chosen] for column in columns)
    some = rng.integers(len(state), size=(EPOCHS * MINIBATCHES, STATES))
    order = np.concatenate([rng.permutation(len(chosen)) for _ in range(EPOCHS)]).reshape(-1, DECISIONS)
    targets = state[some], returns[some].astype(np.float32)
    learner, entropy, kl = _update(learner, decisions, order, targets, LEARNING_RATE * rate, discount)
    return learner, Diagnostics(float(entropy), float(kl), float(1 - gain.var() / max(returns.var(), 1e-12)))


def _sample(
    action: NDArray[np.int32], edge: NDArray[np.float64], rng: np.random.Generator
) -> tuple[NDArray[np.intp], NDArray[np.float64], NDArray[np.float64]]:
    """Rows to learn from, advantages standardised within each kind of question, and what each was divided by.

    A kind's share goes by the root of its count, or the few proposals would drown in the yearly questions.
    """
    edge, spread, spans = edge.copy(), np.ones(len(edge)), [actions_of(kind) for kind in KINDS]
    kinds = [
        rows for span in spans if len(rows := np.flatnonzero((span.start <= action) & (action < span.stop)))
    ]
    roots = np.sqrt([len(rows) for rows in kinds])
    counts = rng.multinomial(MINIBATCHES * DECISIONS, roots / roots.sum())
    for rows in kinds:
        spread[rows] = max(edge[rows].std(), _LEAST_SPREAD)
        edge[rows] = (edge[rows] - edge[rows].mean()) / spread[rows]
    picks = [np.resize(rng.permutation(rows), count) for rows, count in zip(kinds, counts, strict=True)]
    return np.concatenate(picks), edge, spread


def _annuity(states: Any, discount: Any) -> Any:
    """The discounted years that are left. The critic gives the mean reward over them."""
    return (1 - discount ** states[..., _YEARS_LEFT]) / (1 - discount)


@jax.jit
def _value(critic: Net, states: Any, discount: float) -> Any:
    return _annuity(states, discount) * forward(critic, STATE, states)[..., 0]


def _values(critic: Net, states: Floats, discount: float) -> Floats:
    pieces = np.pad(states, ((0, -len(states) % _PIECE or _PIECE), (0, 0))).reshape(-1, _PIECE, len(STATE))
    return np.concatenate([_value(critic, piece, discount) for piece in pieces])[: len(states)]


def actor_loss(
    actor: Net, seen: Any, legal: Any, action: Any, log_prior: Any, edge: Any, penalty: Any, before: Any
) -> Any:
    """The clipped objective. The mask is the one under which each action was taken."""
    logs = log_chances(actor, seen, legal, log_prior)
    ratio = jnp.exp(_taken(logs, action) - before)
    surrogate = jnp.minimum(ratio * edge, jnp.clip(ratio, 1 - CLIP, 1 + CLIP) * edge)
    return -(surrogate - penalty * _from_prior(logs, legal, log_prior)).mean()


@jax.jit
def distance(actor: Net, seen: Any, legal: Any, log_prior: Any) -> Any:
    """The mean KL divergence from the prior, in nats."""
    return _from_prior(log_chances(actor, seen, legal, log_prior), legal, log_prior).mean()


def _from_prior(logs: Any, legal: Any, log_prior: Any) -> Any:
    return (jnp.exp(logs) * (logs - among_legal(log_prior, legal))).sum(axis=1)


def _critic_loss(critic: Net, states: Any, returns: Any, discount: float) -> Any:
    return jnp.square((_value(critic, states, discount) - returns) * (1 - discount)).mean()


def _taken(logs: Any, action: Any) -> Any:
    return jnp.where(action[:, None] == jnp.arange(logs.shape[1]), logs, 0).sum(axis=1)


def _entropy(logs: Any) -> Any:
    return -(jnp.exp(logs) * logs).sum(axis=1)


def _descend(net: Net, moments: Any, gradient: Net, rate: float) -> tuple[Net, Any]:
    direction, moments = _ADAM.update(gradient, moments)
    return jax.tree.map(lambda value, change: value - rate * change, net, direction), moments


@jax.jit
def _update(learner: Learner, decisions: Any, order: Any, targets: Any, rate: float, discount: float) -> Any:
    seen, legal, action, log_prior, *_ = decisions
    old = log_chances(learner.actor, seen, legal, log_prior)
    columns = *decisions, _taken(old, action)

    def minibatch(now: Learner, batch: Any) -> tuple[Learner, None]:
        rows, (states, returns) = batch
        towards = jax.grad(actor_loss)(now.actor, *(column[rows] for column in columns))
        actor, actor_moments = _descend(now.actor, now.actor_moments, towards, rate)
        towards = jax.grad(_critic_loss)(now.critic, states, returns, discount)
        critic, critic_moments = _descend(now.critic, now.critic_moments, towards, rate)
        return Learner(actor, critic, actor_moments, critic_moments), None

    learner, _ = jax.lax.scan(minibatch, learner, (order, targets))
    new = log_chances(learner.actor, seen, legal, log_prior)
    return learner, _entropy(old).mean(), (jnp.exp(old) * (old - new)).sum(axis=1).mean()
