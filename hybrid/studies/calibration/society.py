"""From a folder of tables to a society's file and its plot."""

import textwrap
from collections.abc import Callable
from dataclasses import dataclass
from itertools import count
from math import inf
from pathlib import Path
from typing import Any

import tomli_w

from hybrid.errors import InputError
from hybrid.scenario.layers import FORMAT
from hybrid.scenario.scenario import WORLD_TABLES, Scenario
from hybrid.studies.calibration.demography import Demography
from hybrid.studies.calibration.fit import FITTED_PARAMETERS, YEARS, Fit
from hybrid.studies.calibration.plot import draw
from hybrid.studies.calibration.population import population
from hybrid.studies.calibration.sources import Sources
from hybrid.studies.calibration.targets import Target, targets
from hybrid.text import storable

#: What a society has no table for, it takes from this one.
LENDER = "usa"
_FAR = {"tfr": 0.1, "childbearing": 1.5, "married": 0.1, "never married": 0.1, "first union": 2}


@dataclass(frozen=True)
class Calibration:
    society: Path
    plot: Path
    targets: list[Target]
    seen: Demography
    borrowed: list[str]
    #: By UN table, the year or period that was used.
    years: dict[str, str]

    @property
    def warnings(self) -> list[str]:
        """The topics on which the fit ended far from its target."""
        far = [t for t in self.targets if abs(t.measure(self.seen) - t.value) > _FAR.get(t.topic, inf)]
        return [
            f"the model misses its target for {topic}. See the plot, and docs/calibration.md for the limits."
            for topic in dict.fromkeys(target.topic for target in far)
        ]


def calibrate(
    sources: Sources,
    out: Path,
    *,
    agents: int,
    tfr: float | None = None,
    equal_sexes: bool = False,
    credit: str = "",
    progress: Callable[[int, int], None] = lambda run, runs: None,
) -> Calibration:
    """Fit the monogamy baseline. `progress` is told how many runs are done, and how many there are."""
    plot = out.with_suffix(".png")
    _make_room(out, plot)
    wanted = targets(sources, tfr)
    fit = Fit(_starting_point(sources, wanted, equal_sexes), wanted, agents)
    sources.note_years()
    done = count(1)
    fitted, seen = fit.solve(lambda: progress(next(done), fit.runs))

    turned = {parameter.key for parameter in fit.parameters}
    borrowed = list(
        dict.fromkeys(parameter.key for parameter in FITTED_PARAMETERS if parameter.key not in turned)
    )
    if not any(target.topic == "income" for target in wanted):
        borrowed += ["economy.income_women", "economy.income_men"]
    credit = credit or f"Fitted to the rows for {sources.country} in {', '.join(sorted(sources.used))}."
    credit += f" The years are {sources.describe_years()}."
    if tfr:
        credit += f" Birth rates are scaled to a TFR of {tfr:g}."
    if borrowed:
        credit += f" Taken from `{LENDER}`, for want of a table: {', '.join(borrowed)}."
    out.write_text(_to_toml(fitted, credit), encoding="utf-8")
    draw(plot, f"{out.stem}, years 1 to {YEARS} under monogamy", wanted, seen)
    return Calibration(out, plot, wanted, seen, borrowed, sources.years)


def _starting_point(sources: Sources, wanted: list[Target], equal_sexes: bool) -> Scenario:
    # Birth rates cannot tell a small wish from a wish put off, so the wish is assumed and not fitted.
    wish = max(next(target.value for target in wanted if target.topic == "tfr") + 1, 2)
    return Scenario.load(
        "monogamy",
        society=LENDER,
        population=population(sources, equal_sexes=equal_sexes),
        fertility={"wish_mean": round(min(wish, 8), 1)},
    )


def _make_room(out: Path, plot: Path) -> None:
    if out.suffix.lower() != ".toml":
        raise InputError(f"{out}: a society is a TOML file. Give --out a name that ends in .toml.")
    for path in (out, plot):
        if path.exists():
            raise InputError(f"{path}: already exists. Give --out another name, or remove it.")
    try:
        out.parent.mkdir(parents=True, exist_ok=True)
        out.touch()
        out.unlink()
    except OSError as error:
        raise InputError(f"{out}: cannot be written ({error.strerror}). Choose another --out.") from None


def _to_toml(scenario: Scenario, credit: str) -> str:
    """The keys that are fitted or have no default, with each curve wrapped like a paragraph."""
    head: dict[str, Any] = {"format": FORMAT, "edition": scenario.edition}
    head |= {"credit": textwrap.fill(storable(credit), 100, break_on_hyphens=False)}
    lines = ["# A society from `hybrid calibrate`.", tomli_w.dumps(head, multiline_strings=True)]
    fitted = {parameter.key for parameter in FITTED_PARAMETERS}
    for table in (*WORLD_TABLES, "rules"):
        section = getattr(scenario, table)
        if keys := [
            name
            for name, field in type(section).model_fields.items()
            if field.is_required() or f"{table}.{name}" in fitted
        ]:
            lines += [f"[{table}]", *(f"{key} = {_value(getattr(section, key))}" for key in keys), ""]
    return "\n".join(lines)


def _value(value: Any) -> str:
    if not isinstance(value, tuple):
        return repr(value)
    points = " ".join(f"[{age:g},_{number:g}]," for age, number in value)
    wrapped = textwrap.fill(points, 100, initial_indent="  ", subsequent_indent="  ", break_on_hyphens=False)
    return "[\n" + wrapped.replace("_", " ") + "\n]"
