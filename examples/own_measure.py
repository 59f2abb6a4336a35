"""A measure of your own, compared under two laws: the share of all wealth that the richest tenth hold."""

import numpy as np

import hybrid


def top_tenth(state):
    wealth = np.sort(state["wealth"])
    return wealth[-len(wealth) // 10 :].sum() / wealth.sum()


crowd = {"agents": 2000, "years": 40, "personas.fraction": 0}
laws = [hybrid.Scenario.load(law, crowd) for law in ("monogamy", "sps")]
found = hybrid.compare(*laws, seeds=6, workers=1, measures={"top_tenth": top_tenth}).differences["top_tenth"]
print(f"The richest tenth hold {found['a']:.1%} under monogamy, and {found['b']:.1%} under sps.")
print(f"The difference has a 95% interval of {found['low']:+.1%} to {found['high']:+.1%}.")
