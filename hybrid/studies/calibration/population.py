"""The part of a society that needs no simulation: who the founders are, and when people die."""

from typing import Any

from scipy.optimize import brentq

from hybrid.errors import InputError
from hybrid.scenario.files import Row
from hybrid.scenario.parameters import Curve
from hybrid.studies.calibration.sources import Sources, bounded, by_age
from hybrid.world.tables import survival

_SEXES = {"women": "female", "men": "male"}


def significant(value: float, digits: int = 4) -> float:
    return float(f"{value:.{digits}g}")


def vital_statistics(sources: Sources) -> Row:
    return sources.estimates("un_history.csv", "year tfr e0_female e0_male sex_ratio_at_birth")[0]


def population(sources: Sources, *, equal_sexes: bool) -> dict[str, Any]:
    vital = vital_statistics(sources)
    pyramid = by_age(
        sources.estimates("un_population.csv", "year age_start female_thousands male_thousands"), 10
    )
    rates = by_age(sources.estimates("un_mortality.csv", "period age_start mx_female mx_male"), 10)
    counts = {
        name: [bounded(row, f"{sex}_thousands", 0, 1e9) for row in pyramid] for name, sex in _SEXES.items()
    }
    women, men = sum(counts["women"]), sum(counts["men"])
    if not (women and men):
        raise InputError(f"{pyramid[0].where}: one sex has no people at any age. Fill in both columns.")
    girls = 1 / (1 + bounded(vital, "sex_ratio_at_birth", 0.5, 2))
    table: dict[str, Any] = {
        "female_share": 0.5 if equal_sexes else significant(women / (women + men)),
        "girl_share": 0.5 if equal_sexes else significant(girls),
    }
    for name, sex in _SEXES.items():
        table[f"ages_{name}"] = tuple(
            (start + (width - 1) / 2, significant(count / width / sum(counts[name]), 3))
            for (start, width), count in zip(_groups(pyramid), counts[name], strict=True)
        )
        table[f"death_rate_{name}"] = _death_rates(rates, f"mx_{sex}", vital, f"e0_{sex}")
    return table


def _groups(rows: list[Row]) -> list[tuple[float, float]]:
    starts = [row.number("age_start") for row in rows]
    return [(start, end - start) for start, end in zip(starts, [*starts[1:], starts[-1] + 5], strict=True)]


def _death_rates(rows: list[Row], column: str, vital: Row, expectancy: str) -> Curve:
    """The period's age pattern, scaled to give the latest year's life expectancy."""
    rates = [bounded(row, column, 1e-8, 2) for row in rows]
    points = [(start + width / 2, rate) for (start, width), rate in zip(_groups(rows), rates, strict=True)]
    if points[0][0] == 0.5:  # infancy is a cliff, not a slope
        points[:1] = [(0.9, rates[0]), (1.0, rates[1])]

    def scaled(factor: float) -> Curve:
        return tuple((age, significant(min(rate * factor, 5))) for age, rate in points)

    wanted = bounded(vital, expectancy, 20, 100)
    try:
        return scaled(brentq(lambda factor: survival(scaled(factor)).sum() - wanted, 0.3, 3, xtol=1e-5))
    except ValueError:
        raise InputError(
            f"{rows[0].where}: {column} is far from the life expectancy of {wanted:g} in {vital.where}. "
            "Give deaths per person-year."
        ) from None
