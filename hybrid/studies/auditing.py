"""Every claim of the paper, at two scales, with two crowds, in the paper's own world, and in many others."""

from collections.abc import Mapping
from typing import Any

from hybrid.analysis.measures import BY_GROUP_STANDARDISED, CELLS
from hybrid.errors import InputError
from hybrid.scenario.editions import FIRST
from hybrid.scenario.layers import nested
from hybrid.scenario.scenario import Scenario
from hybrid.studies import claims, fidelity, levers
from hybrid.studies.comparing import CASES, OVERALL, check_seeds, differences, same_founders
from hybrid.studies.convergence import convergence
from hybrid.studies.multiverse.space import Settings
from hybrid.studies.multiverse.study import Multiverse
from hybrid.studies.runner import StudyConfig, StudyRunner, study

SCALES = {"full": {"agents": 10_000, "years": 100}, "prototype": {"agents": 1000, "years": 50}}
CROWDS = {"rule": 0, "learned": 1}
EFFECTS = ("wellbeing", "tfr", "wealth_gini_late", "unpartnered_men", "jealousy", "breakups")
_LAWS = ("monogamy", "sps")
_FIGURES = ("verdict", "measure", "measured", "low", "high")


def audit(
    overrides: Mapping[str, Any], seeds: int, config: StudyConfig, *, quick: bool, worlds: int = 0
) -> dict[str, Any]:
    """The headline verdicts are the first setting's: the rule crowd, at the largest scale that is run.

    `worlds` is the size of the multiverse, which is at that scale too.
    """
    check_seeds(seeds)
    given = nested(overrides)
    if fixed := [key for key in ("law", "reforms") if key in given] + ["crowd.learned_share"] * (
        "learned_share" in given.get("crowd", {})
    ):
        raise InputError(
            f"An audit sets {fixed[0]} itself. To study other laws or crowds, use `hybrid compare`."
        )

    def laws(prefix: str, scale: str, crowd: str) -> list[Scenario]:
        settings = {
            "personas.fraction": 0,
            **SCALES[scale],
            "crowd.learned_share": CROWDS[crowd],
            **overrides,
        }
        return [Scenario.load(prefix + law, settings) for law in _LAWS]

    scales = ["prototype"] if quick else list(SCALES)
    pairs = {(scale, crowd): laws("", scale, crowd) for scale in scales for crowd in CROWDS}
    headline = pairs[scales[0], "rule"]
    if worlds and headline[0].edition == FIRST:
        raise InputError("--multiverse varies what edition 1 does not have. Leave out --set edition=1.")
    papers = {scale: laws("paper-", scale, "learned") for scale in scales if headline[0].edition != FIRST}
    named = {
        f"{law}, {scale}, {crowd}": scenario
        for (scale, crowd), pair in pairs.items()
        for law, scenario in zip(_LAWS, pair, strict=True)
    } | {
        f"paper-{law}, {scale}": it
        for scale, pair in papers.items()
        for law, it in zip(_LAWS, pair, strict=True)
    }
    settling = convergence(headline[0])
    with study(config, "audit", named, {"seeds": seeds} | ({"worlds": worlds} if worlds else {})) as runner:

        def setting(
            scale: str, crowd: str, pair: list[Scenario], learned: Scenario, label: str
        ) -> dict[str, Any]:
            label = f"{scale.title()} scale, {label}"
            found = _setting(runner, label, pair[0], pair[1], seeds)
            strategies = claims.strategies(runner.arms(label, [learned], seeds, surveyed=True)[0])
            found["claims"] += [settling, claims.claim("strategies", strategies)]
            return {"scale": scale, "crowd": crowd, "agents": learned.agents, "years": learned.years} | found

        ours = [
            setting(scale, crowd, pair, pairs[scale, "learned"][1], f"{crowd} crowd")
            for (scale, crowd), pair in pairs.items()
        ]
        theirs = [
            setting(scale, "learned", pair, pair[1], "the paper's world") for scale, pair in papers.items()
        ]
        results: dict[str, Any] = {"seeds": seeds, "settings": ours, "paper_world": theirs}
        if worlds:
            results["multiverse"] = Multiverse(runner, *headline).explore(
                worlds, _holding(ours[: len(CROWDS)])
            )
        runner.results = {"claims": _headlines(results)} | results
    return runner.results


def _holding(settings: list[dict[str, Any]]) -> dict[str, Settings]:
    """By claim, the first of our own settings in which it is reproduced."""
    return {
        claim["id"]: {"crowd.learned_share": 1}
        if it["crowd"] == "learned" or claim["id"] == "strategies"
        else {}
        for it in reversed(settings)
        for claim in it["claims"]
        if claim["verdict"] == "reproduced" and claim["id"] != "convergence"
    }


def _headlines(results: Mapping[str, Any]) -> list[dict[str, Any]]:
    """Each claim in the first setting, with its fate in the paper's world and in the multiverse."""
    found = [dict(it) for it in results["settings"][0]["claims"]]
    for number, claim in enumerate(found):
        for setting in results["paper_world"][:1]:
            claim["paper_world"] = {key: setting["claims"][number][key] for key in _FIGURES}
        if "multiverse" not in results:
            continue
        if claim["id"] == "convergence":  # No world is trained in, so its share is of the trainings.
            claim |= {"holds_in": claim["settled"] / max(claim["trainings"], 1), "turns_on": []}
        else:
            claim |= results["multiverse"]["claims"][claim["id"]]
    return found


def _setting(
    runner: StudyRunner, label: str, baseline: Scenario, reform: Scenario, seeds: int
) -> dict[str, Any]:
    scenarios = [levers.with_levers(baseline, reform, setting) for setting in levers.SETTINGS]
    every = runner.arms(label, scenarios[:-1], seeds) + runner.arms(
        label, scenarios[-1:], seeds, surveyed=True
    )
    arms = dict(zip(levers.SETTINGS, every, strict=True))
    a, b = arms[levers.SETTINGS[0]], arms[levers.SETTINGS[-1]]
    parts = claims.of_runs(a, b, same_founders(runner, [baseline, reform], seeds))
    cells = (f"{name}.{cell}" for name in ("wellbeing", *BY_GROUP_STANDARDISED) for cell in CELLS)
    return {
        "claims": [claims.claim(*it) for it in parts.items()],
        "differences": differences(a, b, (*OVERALL, *CASES, *cells)),
        "levers": {name: levers.shares({key: arm[name] for key, arm in arms.items()}) for name in EFFECTS},
        "standardised_levers": {
            name: levers.shares({key: arm.standardised(name) for key, arm in arms.items()})
            for name in EFFECTS
        },
        "fidelity": {law: fidelity.compared(arm) for law, arm in zip(_LAWS, (a, b), strict=True)},
    }
