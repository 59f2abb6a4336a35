"""The paper's claims, and how each is put to two arms of a study. See docs/studies.md.

Wherever a measure has a form that is standardised for age, a claim is put to that.
"""

from collections.abc import Callable, Sequence
from math import inf
from typing import Any

import numpy as np
from numpy.typing import NDArray

from hybrid.analysis.intervals import Interval, interval
from hybrid.analysis.measures import CELLS, ENVY_GAP
from hybrid.analysis.rationality import worse_off
from hybrid.analysis.verdicts import Finding, change, weakest, within
from hybrid.studies.runner import Arm

#: In points of well-being: a loss that counts, and a gap between the sexes that counts.
LOSS, SEX_GAP = 0.02, 0.1
#: In percent of people, what still counts as nobody.
NOBODY = 1.0
#: A small world joins at least this percentage of the partnered, by paths at most this many times the null's.
JOINED, DETOUR = 50.0, 2.0

PAPER = {
    "welfare": "mean welfare +18 to 25%",
    "c_male_welfare": "C-tier men gain most, +140%",
    "fertility": "TFR 1.7 to 1.9",
    "wealth_gini": "wealth Gini down 8 to 12%",
    "pareto": "no tier and sex is worse off",
    "individual_rationality": "no person is worse off",
    "envy": "nobody strongly prefers another's partners",
    "tier_parity": "the Gini of welfare across tiers falls",
    "gender_symmetry": "welfare is alike for both sexes",
    "stability": "fewer unpartnered men",
    "small_world": "high clustering within tiers, and short paths",
    "b_bridges": "B-tier people are the connectors",
    "convergence": "PPO settles in about 500 episodes",
    "strategies": "A learns to diversify, C to signal",
}
#: The claims that name a size, and that size.
SIZES = {"welfare": (18, 25), "c_male_welfare": (140, 140), "fertility": (1.7, 1.9), "wealth_gini": (-12, -8)}
FAIRNESS = ("individual_rationality", "envy", "tier_parity", "gender_symmetry")


def percent(a: Arm, b: Arm, measure: str) -> NDArray[np.float64]:
    before = a.standardised(measure)
    return np.asarray(100 * (b.standardised(measure) - before) / np.where(before == 0, np.nan, before))


def _difference(a: Arm, b: Arm, measure: str) -> NDArray[np.float64]:
    return b.standardised(measure) - a.standardised(measure)


def _gain(a: Arm, b: Arm, cell: str) -> NDArray[np.float64]:
    return _difference(a, b, f"wellbeing.{cell}")


def _welfare(a: Arm, b: Arm) -> list[Finding]:
    return [change("well-being, % change", interval(percent(a, b, "wellbeing")), SIZES["welfare"])]


def _c_male_welfare(a: Arm, b: Arm) -> list[Finding]:
    rival = max((cell for cell in CELLS if cell != "C.M"), key=lambda cell: interval(_gain(a, b, cell)).mean)
    lead = interval(_gain(a, b, "C.M") - _gain(a, b, rival), len(CELLS))
    return [
        change(
            "C men's well-being, % change",
            interval(percent(a, b, "wellbeing.C.M"), len(CELLS)),
            SIZES["c_male_welfare"],
        ),
        change(f"C men's gain less that of {rival}, points", lead, (0, inf)),
    ]


def _fertility(a: Arm, b: Arm) -> list[Finding]:
    return [
        change("TFR", interval(b.standardised("tfr")), SIZES["fertility"], interval(_difference(a, b, "tfr")))
    ]


def _wealth_gini(a: Arm, b: Arm) -> list[Finding]:
    found = interval(percent(a, b, "wealth_gini_late"))
    return [change("wealth Gini in the last ten years, % change", found, SIZES["wealth_gini"])]


def _pareto(a: Arm, b: Arm) -> list[Finding]:
    gains = sorted((interval(_gain(a, b, cell), len(CELLS)), cell) for cell in CELLS)
    return [within(f"well-being of {cell}, change in points", gain, -LOSS) for gain, cell in gains]


def _envy(a: Arm, b: Arm) -> list[Finding]:
    measure = f"% of adults over {ENVY_GAP} of a perfect union behind their peers' top tenth"
    return [within(measure, interval(100 * b["envy"]), high=NOBODY)]


def _tier_parity(a: Arm, b: Arm) -> list[Finding]:
    return [
        change("Gini of well-being between tiers, % change", interval(percent(a, b, "tier_gini")), (-inf, 0))
    ]


def _gender_symmetry(a: Arm, b: Arm) -> list[Finding]:
    return [
        within(
            f"{label}, women less men, points",
            interval(b.standardised(f"{name}.F") - b.standardised(f"{name}.M"), 2),
            -SEX_GAP,
            SEX_GAP,
        )
        for name, label in (("wellbeing", "mean well-being"), ("spread", "its standard deviation"))
    ]


def _stability(a: Arm, b: Arm) -> list[Finding]:
    found = interval(100 * _difference(a, b, "unpartnered_men"))
    return [change("unpartnered men, change in percentage points", found, (-inf, 0))]


#: The claims that any two arms can be asked.
PAIRED: dict[str, Callable[[Arm, Arm], list[Finding]]] = {
    "welfare": _welfare,
    "c_male_welfare": _c_male_welfare,
    "fertility": _fertility,
    "wealth_gini": _wealth_gini,
    "pareto": _pareto,
    "envy": _envy,
    "tier_parity": _tier_parity,
    "gender_symmetry": _gender_symmetry,
    "stability": _stability,
}


def individual_rationality(a: Arm, b: Arm) -> list[Finding]:
    """Both arms must be detailed, and keep one set of founders on every seed."""
    same = [it["founding"] for it in a.outcomes] == [it["founding"] for it in b.outcomes]
    if not same:
        return [within("not measured: the two have different founders or seeds", interval([]))]
    before, after = (np.array([it["founders"] for it in arm.outcomes], np.float64) for arm in (a, b))
    beyond, by_chance = worse_off(after - before)
    measure = f"% of founders worse off, beyond the {100 * by_chance:.1f}% that chance gives"
    return [within(measure, Interval(*(100 * value for value in beyond)), high=NOBODY)]


def strategies(learned: Arm) -> list[Finding]:
    def lead(measure: str, tier: str, *others: str) -> Interval:
        rest = np.mean([learned[f"{measure}.{other}"] for other in others], axis=0)
        return interval(100 * (learned[f"{measure}.{tier}"] - rest), 2)

    return [
        change("% with several partners, A less the others", lead("several", "A", "B", "C"), (0, inf)),
        change("% of outings that signal, C less the others", lead("signalling", "C", "A", "B"), (0, inf)),
    ]


def small_world(surveyed: Arm) -> list[Finding]:
    """Of the graph of spouses and companions, which is the paper's. Kin would bring four-cycles for free."""
    joined = interval(100 * surveyed["network.largest_component"], 4)
    detour = interval(surveyed["network.path_length"] / surveyed["network.null_path_length"], 4)
    return [
        within("% of the partnered in the largest component", joined, JOINED),
        within("its mean path, as a multiple of the null's", detour, high=DETOUR),
        change("four-cycle clustering less the null's, %", _over_null(surveyed, "clustering", 4), (0, inf)),
        change("% of ties within a tier, less the null's", _over_null(surveyed, "within_tier", 4), (0, inf)),
    ]


def b_bridges(surveyed: Arm) -> list[Finding]:
    measure = "B's % of the brokerage between tiers, less its % of adults"
    return [change(measure, _over_null(surveyed, "b_brokerage"), (0, inf))]


def _over_null(surveyed: Arm, measure: str, tests: int = 1) -> Interval:
    return interval(100 * (surveyed[f"network.{measure}"] - surveyed[f"network.null_{measure}"]), tests)


def of_runs(a: Arm, b: Arm, same_founders: Sequence[Arm]) -> dict[str, list[Finding]]:
    """Every claim that is not about learning, in the paper's order. `b` must be surveyed."""
    parts = {name: ask(a, b) for name, ask in PAIRED.items()}
    parts["individual_rationality"] = individual_rationality(*same_founders)
    parts |= {"small_world": small_world(b), "b_bridges": b_bridges(b)}
    return {name: parts[name] for name in PAPER if name in parts}


def claim(name: str, parts: Sequence[Finding]) -> dict[str, Any]:
    """With the figures of the part that settles its verdict."""
    return {
        "id": name,
        "paper": PAPER[name],
        **weakest(parts).to_json(),
        "parts": [it.to_json() for it in parts],
    }
