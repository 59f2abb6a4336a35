"""One world on which a training is scored after each update, so that its curves show the policy alone."""

import numpy as np

from hybrid.crowd.learned import LearnedPolicy
from hybrid.crowd.rules import RulePolicy
from hybrid.learning import ppo
from hybrid.learning.episode import play
from hybrid.learning.evaluation import mean_return, on_training_seed
from hybrid.learning.networks import ACTOR, Net, fresh, to_weights
from hybrid.scenario.scenario import Scenario

#: Its size against an episode's, the share of its people who follow the policy, and the decisions kept.
_LARGER, _SHARE, _DECISIONS = 3, 0.5, 8192


class HeldOutWorld:
    def __init__(self, scenario: Scenario) -> None:
        rng = np.random.default_rng([scenario.seed, 0, 0, 1])
        self._world = on_training_seed(scenario, rng).model_copy(update={"agents": _LARGER * scenario.agents})
        self._rules, self._over_rules = RulePolicy(scenario), scenario.reward.over_rules
        self._usual = mean_return(self._world, self._rules, _SHARE)
        untrained = to_weights(fresh(ACTOR, rng), over_rules=self._over_rules)
        seen, legal, _, log_prior = play(self._world, untrained, _SHARE).decisions
        some = rng.permutation(len(seen))[:_DECISIONS]
        self._decisions = seen[some], legal[some], log_prior[some]

    def score(self, actor: Net) -> tuple[float, float]:
        """The return less the rules', and the mean distance of a decision from the prior."""
        policy = LearnedPolicy(to_weights(actor, over_rules=self._over_rules), self._rules)
        gain = mean_return(self._world, policy, _SHARE) - self._usual
        return gain, float(ppo.distance(actor, *self._decisions))
