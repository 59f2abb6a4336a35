"""Each bundled society under monogamy, years 1 to 30, against its targets and against facts never fitted.

    python -m benchmarks.validation --data DIR [--seeds 8] [SOCIETY ...]

DIR holds the tables that docs/calibration.md describes. The seeds are not those of the fit.

Not every unfitted fact is a blind test. Childlessness, family sizes, the estates that go to the state and how
soon people find a new spouse guided some assumed values. `look_readiness`, `child_wish`, `wish_spread`,
`sterile_share` and `saving_spread` were chosen with unfitted facts in view. In START_UP_AGENTS founders,
sampling alone moves the first year's TFR by 2% to 3%.
"""

import argparse
from collections import defaultdict
from pathlib import Path

import numpy as np

from benchmarks.life_courses import LifeCourses, projected_population
from hybrid.scenario.scenario import Scenario
from hybrid.studies.calibration.demography import Demography
from hybrid.studies.calibration.fit import YEARS
from hybrid.studies.calibration.sources import Sources
from hybrid.studies.calibration.targets import Target, targets
from hybrid.world.records import FEMALE, MALE, NEUROTIC, NOBODY
from hybrid.world.state import World

COUNTRIES = {"paper": "USA", "usa": "USA", "china": "CHN", "korea": "KOR", "japan": "JPN"}
PAPER_TFR = 1.2
# One year's births are too few to compare in a smaller world.
START_UP_AGENTS = 300_000


def unfitted(world: World) -> dict[str, float]:
    """Measured in the last year, on people who did their childbearing during the run."""
    people = world.people
    age, sex, spouse = world.year - people["born"], people["sex"], people["spouse"]
    women, men = (people[(sex == one) & (age >= 45) & (age < 55)] for one in (FEMALE, MALE))
    wives = people[(sex == FEMALE) & (spouse != NOBODY) & (sex[spouse] == MALE)]
    husbands = people[wives["spouse"]]
    earning = (wives["income"] > 0) & (husbands["income"] > 0)

    def likeness(hers: np.ndarray, his: np.ndarray) -> float:
        return float(np.corrcoef(hers, his)[0, 1])

    sizes = np.bincount(np.minimum(women["children"], 4), minlength=5) / len(women)
    return {
        **{f"women of 45 to 54 with {n} children": sizes[n] for n in range(4)},
        "women of 45 to 54 with 4 or more": sizes[4],
        "men of 45 to 54 with no child": float(np.mean(men["children"] == 0)),
        "women of 45 to 54 never in a union": float(
            np.mean((women["spouse"] == NOBODY) & (women["past_unions"] == 0))
        ),
        "spouses' correlation: age": likeness(wives["born"], husbands["born"]),
        "spouses' correlation: looks": likeness(wives["looks"], husbands["looks"]),
        "spouses' correlation: earning ability": likeness(wives["ability"], husbands["ability"]),
        "spouses' correlation: log income": likeness(
            np.log(wives["income"][earning]), np.log(husbands["income"][earning])
        ),
        "spouses' correlation: neuroticism": likeness(
            wives["personality"][:, NEUROTIC], husbands["personality"][:, NEUROTIC]
        ),
    }


def start_up(society: str) -> dict[str, float]:
    """A jump would show as a first year that stands apart from the five after it."""
    seen = Demography()
    seen.watch(Scenario.load("monogamy", society=society, years=6, agents=START_UP_AGENTS))

    def first_year(name: str) -> float:
        values = [(figures["year"], figures[name]) for figures in seen.years]
        first, later = ([v for year, v in values if year in years] for years in ((1,), range(2, 7)))
        return float(np.mean(first) / np.mean(later))

    names = ("tfr", "births", "unions_begun", "breakups", "marriages", "wealth_gini", "wellbeing")
    return {f"year 1 over years 2 to 6: {name}": first_year(name) for name in names}


def fitted(wanted: list[Target], seen: Demography) -> dict[str, str]:
    """Single facts, and the worst point of each curve."""
    cells = {t.label: f"{t.measure(seen):.3f} ({t.value:.3f})" for t in wanted if t.position is None}
    for topic in ("birth rate", "married", "never married"):
        if points := [target for target in wanted if target.topic == topic]:
            t = max(points, key=lambda target: abs(target.measure(seen) - target.value))
            cells[f"{topic}: worst group"] = (
                f"{t.measure(seen):.3f} ({t.value:.3f}), {t.label} near {t.position:.0f}"
            )
    if married := [t.measure(seen) - t.value + t.allowance for t in wanted if t.topic == "married"]:
        cells["married: worst miss with no allowance"] = f"{max(married, key=abs):+.3f}"
    for t in wanted:
        if t.topic == "marriages ended":
            cells[f"marriages ended by {t.position} years"] = f"{t.measure(seen):.2f} ({t.value:.2f})"
    return cells


def print_table(title: str, columns: dict[str, dict[str, str]]) -> None:
    print(f"\n| {title} | " + " | ".join(columns) + " |\n" + "|---" * (len(columns) + 1) + "|")
    for row in dict.fromkeys(row for cells in columns.values() for row in cells):
        print(f"| {row} | " + " | ".join(cells.get(row, "") for cells in columns.values()) + " |")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("societies", nargs="*", default=list(COUNTRIES), help="names, or CODE=FILE")
    parser.add_argument("--data", type=Path, required=True)
    parser.add_argument("--seeds", type=int, default=8)
    options = parser.parse_args()
    tables: dict[str, dict[str, dict[str, str]]] = defaultdict(dict)
    for given in options.societies:
        country, _, society = given.partition("=") if "=" in given else (COUNTRIES[given], "", given)
        seen, lives, facts, growth = Demography(), LifeCourses(), [], []
        for seed in range(1, options.seeds + 1):
            scenario = Scenario.load("monogamy", society=society, years=YEARS, seed=seed)
            world = seen.watch(scenario, lives)
            facts.append(unfitted(world))
            growth.append(len(world.people) / scenario.agents)
        sources, tfr = Sources(options.data, country), PAPER_TFR if society == "paper" else None
        name, projected = Path(society).stem, projected_population(sources, YEARS, tfr)
        tables["Model (target)"][name] = fitted(targets(sources, tfr), seen)
        others = {key: np.mean([f[key] for f in facts]) for key in facts[0]} | lives.means()
        others |= {
            f"men married, {it} earnings": seen.sampled(f"married_{it}") for it in ("low", "middle", "high")
        }
        others |= {"estates' value that goes to the state": seen.families.share("to_state")}
        others |= {f"population in year {YEARS}, over a projection": np.mean(growth) / projected}
        tables["Not fitted"][name] = {key: f"{value:.3f}" for key, value in others.items()}
        tables["Start-up"][name] = {key: f"{ratio:.2f}" for key, ratio in start_up(society).items()}
    for title, columns in tables.items():
        print_table(title, columns)


if __name__ == "__main__":
    main()
