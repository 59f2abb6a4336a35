"""What a few people could still gain by departing from a policy that everybody else follows.

They learn a correction to it by PPO, with no penalty. A short training finds only some of what there is
to gain, so the figure is a lower bound.
"""

from collections.abc import Callable

import numpy as np

from hybrid.analysis.intervals import Interval, interval
from hybrid.crowd.learned import LearnedPolicy
from hybrid.crowd.spaces import ChancePolicy
from hybrid.learning import ppo
from hybrid.learning.episode import play
from hybrid.learning.evaluation import mean_return, on_training_seed
from hybrid.learning.networks import to_weights
from hybrid.scenario.scenario import Scenario

#: The most people and years in an episode, and the share of them who learn.
_AGENTS, _YEARS, _SHARE = 4000, 50, 0.25


def best_response(
    scenario: Scenario,
    usual: ChancePolicy,
    episodes: int,
    progress: Callable[[int], None] = lambda done: None,
) -> LearnedPolicy:
    rng = np.random.default_rng([scenario.seed])
    size = {"agents": min(scenario.agents, _AGENTS), "years": min(scenario.years, _YEARS)}
    world, learner = scenario.model_copy(update=size), ppo.begin(rng)
    reward = scenario.reward.model_copy(update={"over_rules": True, "kl_penalty": 0})
    for done in range(episodes):
        episode = play(
            on_training_seed(world, rng), to_weights(learner.actor, over_rules=True), _SHARE, usual
        )
        if len(episode.rows):
            learner, _ = ppo.improve(learner, [episode], reward, 1 - done / episodes, rng)
        progress(done + 1)
    return LearnedPolicy(to_weights(learner.actor, over_rules=True), usual)


def gain_among(
    scenario: Scenario, policy: ChancePolicy, usual: ChancePolicy, seeds: int, share: float
) -> Interval:
    """Of `share` of the people from following `policy`, among those who follow `usual`."""
    worlds = (scenario.model_copy(update={"seed": scenario.seed + number}) for number in range(seeds))
    return interval(
        [mean_return(it, policy, share, usual) - mean_return(it, usual, share, usual) for it in worlds]
    )
