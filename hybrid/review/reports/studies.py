"""The report of a study, from its folder alone."""

from collections.abc import Callable
from dataclasses import replace
from pathlib import Path
from typing import Any

from hybrid.errors import InputError
from hybrid.review.reports import effects, extrapolation, headlines, searches
from hybrid.review.reports.page import Report
from hybrid.studies.folder import STUDY, read_study

_KINDS: dict[str, tuple[str, Callable[[effects.Results], effects.Parts]]] = {
    "compare": ("{1} against {0}", effects.of_comparison),
    "extrapolate": ("If everybody chose as the personas did", extrapolation.of_extrapolation),
    "audit": ("An audit of the paper's claims", effects.of_audit),
    "sweep": ("A sweep of {1} against {0}", searches.of_sweep),
    "sensitivity": ("What the effects of {1} turn on", searches.of_sensitivity),
    "optimize": ("A search for a law, from {1}", searches.of_optimization),
}


def of_study(folder: Path) -> Report:
    study = read_study(folder)
    if study["results"] is None:
        raise InputError(f"{folder}: the study is not finished. Run its command again to go on with it.")
    try:
        title, parts = _KINDS[study["kind"]]
        scenarios, choices = study["scenarios"], study["choices"]
        first = next(iter(scenarios.values()))
        done = "runs and worlds" if "worlds" in choices else "runs"
        done += " (some of them to see which founders lose)" * (study["kind"] == "compare")
        lead = (
            f"{study['trials']:,} {done}, with {choices['seeds']} seeds for each interval. The first "
            f"scenario has {first['agents']:,} founders and {first['years']} years, in the society "
            f"{first['society']}."
        )
        facts = {
            "Command": study["command"],
            "First seeds": ", ".join(dict.fromkeys(str(it["seed"]) for it in scenarios.values())),
            "Design": ", ".join(f"{key} {value}" for key, value in choices.items() if key != "ranges"),
            "Versions": ", ".join(
                f"{'edition' if name == 'dynamics' else name} {it}" for name, it in study["versions"].items()
            ),
        }
        report = Report(title.format(*scenarios), lead, parts(results := study["results"]), scenarios, facts)
        if study["kind"] == "compare":
            told = headlines.of_differences(results), headlines.of_years(scenarios.values())
            return replace(report, finding=" ".join(told).strip())
        if study["kind"] == "audit":
            return replace(report, finding=headlines.of_claims(results["claims"]))
        if study["kind"] == "extrapolate":
            found = {"finding": extrapolation.finding(results), "excerpts": extrapolation.excerpts(results)}
            return replace(report, **dict[str, Any](found), caution=extrapolation.CAUTION)
        return report
    except (KeyError, TypeError, ValueError, IndexError, AttributeError):
        raise InputError(
            f"{folder / STUDY}: was edited, or is of a newer kind. Run the study again."
        ) from None
