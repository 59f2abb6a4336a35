"""A sweep of one lever: what each level of childcare subsidy does to fertility, on the same seeds."""

import hybrid

crowd = {"agents": 2000, "years": 30, "personas.fraction": 0}
baseline = hybrid.Scenario.load("monogamy", crowd)
for subsidy in (0.25, 0.5, 1.0):
    reform = hybrid.Scenario.load("monogamy", crowd | {"law.childcare_subsidy": subsidy})
    tfr = hybrid.compare(baseline, reform, seeds=5, workers=1).differences["tfr"]
    print(f"A subsidy of {subsidy:.0%}: TFR {tfr['mean']:+.2f} ({tfr['low']:+.2f} to {tfr['high']:+.2f})")
