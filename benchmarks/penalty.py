"""What a wholly learned crowd does along the KL penalty, from habit to pure optimiser.

    hybrid train --set reward.kl_penalty=P --out DIR      (once for each penalty)
    python -m benchmarks.penalty [--seeds 4] [--plot docs/penalty.png] DIR...

Each run has 10,000 people and 60 years. Figures are after the start-up years, and standardised for age.
The gain is the return of a tenth of the people who follow the policy among the rules.
"""

import argparse
from pathlib import Path

import numpy as np
from matplotlib.figure import Figure

from benchmarks.validation import print_table
from hybrid.analysis.intervals import ratio
from hybrid.crowd.mixed import learned_policy
from hybrid.crowd.rules import RulePolicy
from hybrid.learning.checkpoint import load
from hybrid.learning.evaluation import mean_return
from hybrid.orchestrator.extensions import Extensions
from hybrid.review.reports import plots
from hybrid.scenario.materials import gather_for
from hybrid.scenario.scenario import Scenario
from hybrid.studies.runner import Arm
from hybrid.studies.trial import MaterialsCache

LAWS = ("monogamy", "sps")
MEASURES = {
    "tfr": "TFR",
    "mothers_age": "Mothers' mean age",
    "unpartnered_men": "Men with no partner",
    "breakups": "Break-ups, of 100 partnered",
    "non_exclusive": "In non-exclusive unions",
    "in_affair": "In an affair",
    "wellbeing": "Well-being",
}
SPIKE, GAIN = "Highest early TFR, over the later mean", "Return, less the rules'"


def observe(law, crowd, seeds):
    worlds = [
        Scenario.load(law, {"personas.fraction": 0}, crowd=crowd, years=60, seed=it + 1)
        for it in range(seeds)
    ]
    arm = Arm([MaterialsCache(Extensions()).trial(it, detailed=True).run() for it in worlds])
    found = {label: arm.standardised(name).mean() for name, label in MEASURES.items()}
    tfr = np.array([it["yearly"]["tfr"] for it in arm.outcomes])
    found[SPIKE], found[GAIN] = ratio(tfr[:, :20].max(axis=1), tfr[:, 20:].mean(axis=1)).max(), 0.0
    if crowd:
        policy = learned_policy(worlds[0], gather_for(worlds[0]), rules := RulePolicy(worlds[0]))
        found[GAIN] = np.mean([mean_return(it, policy, 0.1) - mean_return(it, rules, 0.1) for it in worlds])
    return found


@plots.styled()
def draw(found, path):
    figure = Figure(figsize=(11, 4.6), layout="constrained")
    for axes, label in zip(figure.subplots(2, 4).flat, (GAIN, *MEASURES.values()), strict=True):
        for law, colour in zip(LAWS, plots.COLOURS, strict=False):
            axes.plot(
                list(found),
                [it[law][label] for it in found.values()],
                "o-",
                color=colour,
                label=law,
                markersize=4,
            )
        axes.set_title(label)
        if label == MEASURES["breakups"]:
            axes.set_yscale("log")
            axes.yaxis.set_major_formatter("{x:g}")
    figure.supxlabel("reward.kl_penalty, from the rules alone to a pure optimiser", fontsize=9)
    figure.legend(*axes.get_legend_handles_labels(), loc="outside upper center", ncols=2)
    figure.savefig(path, dpi=100)


def main():
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("trainings", nargs="+", type=Path)
    parser.add_argument("--seeds", type=int, default=4)
    parser.add_argument("--plot", type=Path)
    options = parser.parse_args()
    trained = {load(it / "checkpoint.npz").scenario.reward.kl_penalty: it for it in options.trainings}
    crowds = {"rules": {}} | {
        f"{penalty:g}": {"learned_share": 1, "weights": str(folder / "weights.json")}
        for penalty, folder in sorted(trained.items(), reverse=True)
    }
    found = {
        name: {law: observe(law, crowd, options.seeds) for law in LAWS} for name, crowd in crowds.items()
    }
    for law in LAWS:
        print_table(
            law, {name: {key: f"{value:.3f}" for key, value in it[law].items()} for name, it in found.items()}
        )
    if options.plot:
        draw(found, options.plot)


if __name__ == "__main__":
    main()
