"""Fit `paper-monogamy` to what the paper says of its baseline. No run of SPS is made.

    python -m benchmarks.paper_world [--rules]

The targets are a TFR of 1.2, and by least squares the six bars for monogamy in the paper's figure of welfare,
each weighted by its group's size. It prints the preset's fitted lines. The policy is trained in this world
among others, so fit with `--rules` before a training, and without it afterwards.
"""

import argparse

import numpy as np

from hybrid.analysis.measures import CELLS
from hybrid.orchestrator.extensions import Extensions
from hybrid.scenario.scenario import Scenario, revise
from hybrid.studies.runner import Arm
from hybrid.studies.trial import MaterialsCache

TFR = 1.2
BARS = {"A.M": 7.5, "A.F": 7.0, "B.M": 5.0, "B.F": 4.5, "C.M": 1.0, "C.F": 2.0}
SHARES = {"A": 0.15, "B": 0.6, "C": 0.25}
STEPS, SEEDS = (1, 1, 1, 1, 0.7, 0.5, 0.3), 3


def observe(scenario, first_seed):
    trial = MaterialsCache(Extensions()).trial
    arm = Arm([trial(revise(scenario, {"seed": first_seed + it})).run() for it in range(SEEDS)])
    by_cell = (
        [arm.standardised(f"{name}.{it}").mean() for it in CELLS] for name in ("wellbeing", "unpartnered")
    )
    return arm.standardised("tfr").mean(), *map(np.array, by_cell)


def main():
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("--rules", action="store_true")
    crowd = {"personas.fraction": 0, "crowd.learned_share": int(not parser.parse_args().rules)}
    scenario = Scenario.load("paper-monogamy", crowd)
    bars, weights = np.array([BARS[it] for it in CELLS]), np.array([SHARES[it[0]] / 2 for it in CELLS])
    for number, step in enumerate(STEPS):
        tfr, welfare, alone = observe(scenario, 1000 + SEEDS * number)
        # A point of intimacy adds a union's quality, about two thirds, to those who have a partner.
        worth, misses, now = (1 - alone) * 2 / 3, bars - welfare, scenario.wellbeing
        slope = np.polyfit(worth, misses, 1, w=np.sqrt(weights))[0]
        intimacy = min(now.intimacy_points + step * slope, 10)
        base = now.wellbeing_base + weights @ (step * misses - (intimacy - now.intimacy_points) * worth)
        shift = step * np.log(TFR / tfr) / 0.4
        fitted = {
            "wellbeing.wellbeing_base": round(float(base), 3),
            "wellbeing.intimacy_points": round(float(intimacy), 3),
            "rules.child_by_age": [
                [int(age), round(float(it + shift), 3)] for age, it in scenario.rules.child_by_age
            ],
        }
        scenario = revise(scenario, fitted)
    tfr, welfare, alone = observe(scenario, 1)
    print(*(f"{key} = {value}" for key, value in fitted.items()), f"On fresh seeds: TFR {tfr:.2f}", sep="\n")
    for cell, ours, share in zip(CELLS, welfare, alone, strict=True):
        print(f"{cell}: well-being {ours:.1f} (the paper: {BARS[cell]}), no partner {share:.0%}")


if __name__ == "__main__":
    main()
