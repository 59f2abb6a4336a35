"""Every claim of the paper, at two scales and with two crowds."""

from collections.abc import Mapping
from typing import Any

from hybrid.analysis.measures import CELLS
from hybrid.errors import InputError
from hybrid.scenario.layers import nested
from hybrid.scenario.scenario import Scenario
from hybrid.studies import claims, levers
from hybrid.studies.comparing import CASES, OVERALL, check_seeds, differences, same_founders
from hybrid.studies.convergence import convergence
from hybrid.studies.runner import Arm, StudyConfig, StudyRunner, study

SCALES = {"full": {"agents": 10_000, "years": 100}, "prototype": {"agents": 1000, "years": 50}}
CROWDS = {"rule": 0, "learned": 1}
EFFECTS = ("wellbeing", "tfr", "wealth_gini_late", "unpartnered_men", "jealousy", "breakups")


def audit(overrides: Mapping[str, Any], seeds: int, config: StudyConfig, *, quick: bool) -> dict[str, Any]:
    """The headline verdicts are the first setting's: the rule crowd, at the largest scale that is run."""
    check_seeds(seeds)
    given = nested(overrides)
    if fixed := [key for key in ("law", "reforms") if key in given] + ["crowd.learned_share"] * (
        "learned_share" in given.get("crowd", {})
    ):
        raise InputError(
            f"An audit sets {fixed[0]} itself. To study other laws or crowds, use `hybrid compare`."
        )
    pairs = {
        (scale, crowd): [
            Scenario.load(law, {"personas.fraction": 0, **size, "crowd.learned_share": share, **overrides})
            for law in ("monogamy", "sps")
        ]
        for scale, size in SCALES.items()
        if not (quick and scale == "full")
        for crowd, share in CROWDS.items()
    }
    named = {
        f"{law}, {scale}, {crowd}": scenario
        for (scale, crowd), pair in pairs.items()
        for law, scenario in zip(("monogamy", "sps"), pair, strict=True)
    }
    with study(config, "audit", named, {"seeds": seeds}) as runner:
        settings, reformed = list[dict[str, Any]](), {}
        for (scale, crowd), (baseline, reform) in pairs.items():
            found, reformed[scale, crowd] = _setting(
                runner, f"{scale.title()} scale, {crowd} crowd", baseline, reform, seeds
            )
            settings.append(
                {"scale": scale, "crowd": crowd, "agents": reform.agents, "years": reform.years} | found
            )
        settling = convergence()
        for setting in settings:
            of_learning = {
                "convergence": settling,
                "strategies": claims.strategies(reformed[setting["scale"], "learned"]),
            }
            setting["claims"] += [claims.claim(name, parts) for name, parts in of_learning.items()]
        runner.results = {"claims": settings[0]["claims"], "seeds": seeds, "settings": settings}
    return runner.results


def _setting(
    runner: StudyRunner, label: str, baseline: Scenario, reform: Scenario, seeds: int
) -> tuple[dict[str, Any], Arm]:
    scenarios = [levers.with_levers(baseline, reform, setting) for setting in levers.SETTINGS]
    every = runner.arms(label, scenarios[:-1], seeds) + runner.arms(
        label, scenarios[-1:], seeds, surveyed=True
    )
    arms = dict(zip(levers.SETTINGS, every, strict=True))
    a, b = arms[levers.SETTINGS[0]], arms[levers.SETTINGS[-1]]
    parts = {name: ask(a, b) for name, ask in claims.PAIRED.items()}
    parts["individual_rationality"] = claims.individual_rationality(
        *same_founders(runner, [baseline, reform], seeds)
    )
    parts |= {"small_world": claims.small_world(b), "b_bridges": claims.b_bridges(b)}
    found = {
        "claims": [claims.claim(name, parts[name]) for name in claims.PAPER if name in parts],
        "differences": differences(a, b, (*OVERALL, *CASES, *(f"wellbeing.{cell}" for cell in CELLS))),
        "levers": {name: levers.shares({key: arm[name] for key, arm in arms.items()}) for name in EFFECTS},
    }
    return found, b
