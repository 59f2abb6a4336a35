"""A policy of your own: people follow the rules, except that they never refuse a partner another partner."""

import hybrid


class AlwaysConsents:
    def decide(self, questions):
        chances = questions.chances
        if questions.kind.name == "consent":
            chances[:] = 0, 1, 0, 0  # object, consent, consent on terms, leave
        return questions.choose(chances)


scenario = hybrid.Scenario.load("sps", {"personas.fraction": 0}, agents=3000, years=40)
for name, policy in (("the rules", None), ("consent always", AlwaysConsents())):
    share = hybrid.run(scenario, policy=policy).metrics["non_exclusive"]
    print(f"With {name}, {share:.1%} of adults end up in non-exclusive unions.")
