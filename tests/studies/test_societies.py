"""The bundled societies still fit. A change to the world that fails here needs `hybrid calibrate` again."""

from functools import cache

import numpy as np
import pytest

from hybrid.scenario.scenario import Scenario
from hybrid.studies.calibration.demography import Demography
from hybrid.world.records import FEMALE, MALE

pytestmark = pytest.mark.slow

# TFR, women's and men's life expectancy, and mean age at childbearing in 2023.
# From the UN's World Population Prospects 2024.
VITAL = {
    "paper": (1.2, 81.8, 76.9, 29.9),
    "usa": (1.62, 81.8, 76.9, 29.9),
    "china": (1.0, 80.9, 75.2, 29.0),
    "korea": (0.72, 87.2, 81.2, 33.4),
    "japan": (1.21, 87.7, 81.7, 31.8),
}


@cache
def seen(society):
    observation = Demography()
    observation.watch(Scenario.load("monogamy", society=society, agents=30_000, years=30))
    return observation


@pytest.mark.parametrize("society", VITAL)
def test_births_and_deaths_are_those_of_2023(society):
    tfr, women, men, age = VITAL[society]
    assert seen(society).tfr == pytest.approx(tfr, abs=0.1)
    assert [seen(society).life_expectancy(sex) for sex in (FEMALE, MALE)] == pytest.approx(
        [women, men], abs=1
    )
    assert seen(society).age_at_childbearing == pytest.approx(age, abs=1.5)


@pytest.mark.parametrize("society", VITAL)
@pytest.mark.parametrize("count", ["births", "unions_begun"])
def test_the_run_starts_with_no_jump(society, count):
    first, *later = (figures[count] for figures in seen(society).years[:5])
    assert abs(first - np.mean(later)) < 4 * np.sqrt(first)


def test_the_united_states_marry_part_and_earn_as_measured():
    """From the ACS 2013-2017, the NSFG 2006-2015, the CPS 2022 and the SCF 2019."""
    usa = seen("usa")
    married = [usa.share("married", [sex], age, age + 4) for sex in (FEMALE, MALE) for age in (40, 55, 75)]
    assert married == pytest.approx([0.61, 0.61, 0.45, 0.63, 0.65, 0.73], abs=0.08)
    assert usa.parted_within(10) == pytest.approx(0.34, abs=0.06)
    assert usa.sampled("age_gap") == pytest.approx(2.5, abs=1)
    assert [usa.sampled("income_gini"), usa.sampled("wealth_gini")] == pytest.approx([0.58, 0.85], abs=0.06)
