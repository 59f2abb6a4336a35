import copy
import json
import pickle
from collections import Counter
from pathlib import Path

import numpy as np
import pytest
from pettingzoo.test import parallel_api_test, parallel_seed_test

import hybrid
from hybrid.crowd.spaces import ACTIONS, INPUTS
from hybrid.learning.episode import play
from tests.support.weights import always, as_own_policy

SMALL = hybrid.Scenario.load("sps", {"personas.fraction": 0}, agents=60, years=22)
EAGER = ("search.look", "propose.companionship", "accept.accept", "consent.consent", "child.try")
EAGER += ("start.secretly", "defy.go_on", "secret.confess", "forgive.forgive")


@pytest.mark.filterwarnings("ignore:No agents present but not all possible_agents")
@pytest.mark.filterwarnings("error")
def test_it_passes_pettingzoos_own_tests():
    parallel_api_test(hybrid.parallel_env(SMALL), num_cycles=1000)
    parallel_seed_test(lambda: hybrid.parallel_env(SMALL))


def test_it_is_the_world_that_runs_and_trains():
    scenario = hybrid.Scenario.load("sps", {"personas.fraction": 0}, agents=150, years=12, seed=5)
    env = hybrid.parallel_env(scenario)
    liked, answered = np.isin(env.action_names, EAGER), set()
    (seen, _), total, endings, years = env.reset(), 0.0, Counter(), 0
    while env.agents:
        assert all(env.observation_space(agent).contains(seen[agent]) for agent in env.agents[:3])
        actions = {agent: np.argmax(seen[agent]["action_mask"] * (1 + liked)) for agent in env.agents}
        answered |= {env.action_names[it].split(".")[0] for it in actions.values()}
        seen, rewards, died, truncated, infos = env.step(actions)
        total += sum(rewards.values())
        years += next(iter(infos.values()))["years_passed"]
        endings += {"died": sum(died.values()), "truncated": sum(truncated.values())}

    run = hybrid.run(scenario, policy=as_own_policy(always(*EAGER), scenario))
    assert env._world.digest() == run.digest
    assert total == pytest.approx(play(scenario, always(*EAGER), 1.0).lives.reward.sum())
    assert (years, endings["truncated"]) == (12, run.metrics["adults"])
    assert endings["died"] > 0 < run.metrics["non_exclusive"]
    assert {"start", "secret", "forgive"} <= answered
    assert env.state()[env.state_names.index("non_exclusive")] == pytest.approx(run.metrics["non_exclusive"])


def test_the_first_releases_inputs_and_actions_keep_their_places():
    first = json.loads((Path(hybrid.__path__[0]) / "scenario/weights/edition1/sps.json").read_text())
    inputs, actions = tuple(first["inputs"]), (*first["actions"], "pass")
    old, new = (hybrid.parallel_env(hybrid.Scenario.load(agents=60, years=3, edition=it)) for it in (1, 2))
    assert (old.input_names, old.action_names) == (inputs, actions)
    assert (new.input_names[:46], new.action_names[:18]) == (inputs, actions)
    assert sorted(new.input_names) == sorted(INPUTS)
    assert sorted(new.action_names) == sorted((*ACTIONS, "pass"))
    for env in (old, new):
        seen, _ = env.reset()
        assert env.action_space("person_1").n == len(env.action_names)
        while env.agents:
            for it in seen.values():
                assert env.observation_space("person_1").contains(it)
                named = dict(zip(env.input_names, it["observation"], strict=True))
                asked = {name[6:] for name in named if name.startswith("asked.") and named[name]}
                offered = {env.action_names[at].split(".")[0] for at in np.flatnonzero(it["action_mask"])}
                assert offered == (asked or {"pass"})
            seen, *_ = env.step({agent: np.flatnonzero(it["action_mask"])[-1] for agent, it in seen.items()})


def test_a_masked_action_changes_nothing_and_each_reset_is_a_new_world():
    digests = []
    for action in (None, 17, -5):
        env = hybrid.parallel_env(SMALL)
        env.reset(seed=3)
        while env.agents:
            env.step({} if action is None else dict.fromkeys(env.agents, action))
        digests.append(env._world.digest())
    assert len(set(digests)) == 1
    first, second = (env.reset()[0] for _ in range(2))
    assert not np.array_equal(first["person_1"]["observation"], second["person_1"]["observation"])


@pytest.mark.parametrize("keys", [{"years": 0}, {"agents": 1, "years": 120}])
def test_an_empty_episode_ends(keys):
    env = hybrid.parallel_env(hybrid.Scenario.load(**keys))
    env.reset()
    for _ in range(200):
        env.step({})
    assert env.agents == []


@pytest.mark.parametrize("duplicate", [copy.deepcopy, lambda env: pickle.loads(pickle.dumps(env))])
def test_a_copy_goes_on_as_the_original_does_and_leaves_it_alone(duplicate):
    def play(env, seen, steps):
        history = []
        for _ in range(steps):
            last = {agent: np.flatnonzero(it["action_mask"])[-1] for agent, it in seen.items()}
            seen, rewards, *_ = env.step({agent: it for agent, it in last.items() if agent[-1] in "1234"})
            history.append((rewards, {agent: it["observation"].tolist() for agent, it in seen.items()}))
        return seen, history

    env = duplicate(hybrid.parallel_env(hybrid.Scenario.load(agents=60, years=8)))
    seen, _ = env.reset(seed=3)
    for steps in (0, 2, 7):
        seen, _ = play(env, seen, steps)
        _, foreseen = play(duplicate(env), seen, 9)
        seen, history = play(env, seen, 9)
        assert history == foreseen
    assert any(any(rewards.values()) for rewards, _ in history)
