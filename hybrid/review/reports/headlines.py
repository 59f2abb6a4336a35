"""What a report of runs, of a comparison or of an audit found, in a sentence or two."""

from collections.abc import Collection, Mapping, Sequence
from typing import Any

from hybrid.review import labels
from hybrid.scenario.scenario import start_up
from hybrid.text import listed

_MEASURES = {"tfr": "fertility", "wellbeing": "well-being", "wealth_gini": "the wealth Gini"}


def of_means(means: Mapping[str, Mapping[str, float | None]]) -> str:
    """`means` has each run's, by measure. The first run is what the second is set against."""
    (first, base), *others = means.items()
    known = [it for it in _MEASURES if all(each[it] is not None for each in means.values())]

    def shown(measure: str, value: float | None) -> str:
        return format(value, labels.rougher(labels.form(measure)))

    if not known:
        return ""
    if not others:
        parts = [f"{_MEASURES[it]} was {shown(it, base[it])}" for it in known]
        return f"On average over the years, {listed(parts)}."
    return " ".join(
        f"On average over the years, with {name} set against {first}, "
        + listed([f"{_MEASURES[it]} was {shown(it, own[it])} against {shown(it, base[it])}" for it in known])
        + "."
        for name, own in others
    )


def of_differences(results: Mapping[str, Any]) -> str:
    """A difference counts where its 95% interval leaves out zero. The first release standardised none."""
    first, second = results["yearly"]
    changed, unclear = [], []
    for measure, name in _MEASURES.items():
        found = results["differences"].get(f"{measure}_standardised") or results["differences"][measure]
        if found["low"] is None or found["low"] <= 0 <= found["high"]:
            unclear.append(name)
        else:
            way, form = "higher" if found["mean"] > 0 else "lower", labels.form(measure)
            least, size, most = sorted(abs(found[it]) for it in ("low", "mean", "high"))
            changed.append(f"{name} is {way} by {size:{form}} ({least:{form}} to {most:{form}})")
    told = [f"Under {second}, against {first}, {listed(changed)}."] * bool(changed)
    between = "" if changed else f" between {second} and {first}"
    return " ".join(
        told + [f"These seeds show no clear difference{between} in {listed(unclear)}."] * bool(unclear)
    )


def of_years(scenarios: Collection[Mapping[str, Any]]) -> str:
    """The years that standardised means cover, and a warning if a reform comes after they begin."""
    first, *_ = scenarios
    if "measures" not in first:
        return ""
    begin = 1 + start_up(first["measures"]["start_up_years"], first["years"])
    told = f"These are means from year {begin} on, standardised for age, with 95% intervals."
    reform = min((it["year"] for each in scenarios for it in each["reforms"]), default=0)
    if not begin < reform <= first["years"]:
        return told
    return (
        f"{told} The first reform comes in year {reform}. To leave out the years before it, "
        f"set measures.start_up_years={reform - 1}, and run at least {2 * (reform - 1)} years."
    )


def of_claims(claims: Sequence[Mapping[str, Any]]) -> str:
    def reproduced(findings: Sequence[Mapping[str, Any]]) -> int:
        return sum(it["verdict"] == "reproduced" for it in findings)

    told = f"Of the paper's {len(claims)} claims, our world reproduces {reproduced(claims)}"
    if "paper_world" in claims[0]:
        told += f", and a world built on its premises {reproduced([it['paper_world'] for it in claims])}"
    if "holds_in" not in claims[0]:
        return f"{told}."
    never = [it["id"] for it in claims if "nearest" in it and not (it["nearest"] or it["holds_in"])]
    return f"{told}." + f" No plausible world was found to reproduce {listed(never)}." * bool(never)
