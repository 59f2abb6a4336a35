"""A made-up country, far from the United States, whose true figures follow from its formulas."""

import math

import numpy as np
import pytest

from hybrid.errors import InputError
from hybrid.scenario.scenario import Scenario
from hybrid.studies.calibration.demography import Demography
from hybrid.studies.calibration.population import population
from hybrid.studies.calibration.society import calibrate
from hybrid.studies.calibration.sources import Sources
from hybrid.studies.calibration.targets import targets
from tests.support.runs import cli

RATES = {15: 0.004, 20: 0.03, 25: 0.06, 30: 0.07, 35: 0.03, 40: 0.006}  # a TFR of 1, at a mean age of 30.25


def gompertz(age):
    return 0.001 + 5e-5 * math.exp(0.095 * age)


def expectancy():
    return np.exp(-np.cumsum([gompertz((step + 0.5) / 10) / 10 for step in range(1100)])).sum() / 10


@pytest.fixture
def tables(tmp_path):
    e0, ages = expectancy(), range(0, 100, 5)
    files = {
        "un_history": [
            "year,tfr,e0_female,e0_male,sex_ratio_at_birth",
            "2000,3,60,60,1",
            f"2023,1,{e0},{e0},1.1",
        ],
        "un_asfr": ["year,age_start,asfr", *(f"2023,{age},{rate}" for age, rate in RATES.items())],
        "un_population": ["year,age_start,female_thousands,male_thousands"]
        + [f"2020,{age},{110 - age},{100 - age}" for age in ages],
        "un_mortality": ["period,age_start,mx_female,mx_male"]
        + [f"2020-2025,{age},{gompertz(age + 2.5)},{gompertz(age + 2.5)}" for age in ages],
    }
    for name, (header, *rows) in files.items():
        (tmp_path / f"{name}.csv").write_text(
            "\n".join([f"country,{header}", *(f"XYZ,{row}" for row in rows)])
        )
    return tmp_path


@pytest.mark.slow
def test_a_new_country_is_fitted_plotted_and_usable(tables):
    out = tables / "new" / "xyz.toml"
    words = f"calibrate --country xyz --agents 1500 --json --data {tables} --out {out}".split()
    said = cli(*words).json
    assert "economy.income_spread" in said["borrowed"]
    assert out.with_suffix(".png").read_bytes().startswith(b"\x89PNG")

    scenario, seen = Scenario.load("monogamy", society=str(out), agents=20_000, years=30), Demography()
    seen.watch(scenario)
    assert seen.tfr == pytest.approx(1, abs=0.1)
    assert seen.age_at_childbearing == pytest.approx(30.25, abs=1)
    assert seen.life_expectancy(0) == pytest.approx(expectancy(), abs=1)
    assert scenario.population.girl_share == pytest.approx(1 / 2.1, abs=1e-4)
    assert "2023 in un_asfr.csv" in " ".join(scenario.credit.split())


@pytest.mark.parametrize(
    ("name", "before", "after", "complaint"),
    [
        ("un_asfr", "0.07", "70", r"un_asfr.csv, line 5: asfr is 70, outside .* unit"),
        ("un_asfr", "0.07", "n/a", r"un_asfr.csv, line 5: asfr is 'n/a'"),
        ("un_asfr", "2023,35", "2023,30", "repeats the age group 30"),
        ("un_history", "e0_male", "e0_men", "un_history.csv, line 1: .* no column e0_male.* by e0_men"),
        ("un_mortality", "XYZ", "XZY", "un_mortality.csv: has no row with country XYZ"),
        ("un_mortality", "2020-2025", "recent", "period is 'recent'"),
    ],
)
def test_a_bad_table_is_named_before_any_work(tables, name, before, after, complaint):
    path = tables / f"{name}.csv"
    path.write_text(path.read_text().replace(before, after))
    with pytest.raises(InputError, match=complaint):
        calibrate(Sources(tables, "XYZ"), tables / "xyz.toml", agents=1000)
    assert not (tables / "xyz.toml").exists()


INDICATORS = "country,year,indicator,value\nXYZ,2020,life_ladder_0_to_10,6.5\nXYZ,2020,other,1"


@pytest.mark.parametrize("name", ["Country Indicators.CSV", "country_indicators.csv.txt"])
def test_an_optional_table_is_found_however_it_is_named_and_saved(tables, name):
    (tables / name).write_text(INDICATORS.upper().replace(",", ";").replace(".", ","), "utf-16")
    assert [it.value for it in targets(Sources(tables, "xyz"), None) if it.topic == "wellbeing"] == [6.5]


@pytest.mark.parametrize(
    ("name", "text", "complaint"),
    [
        ("country_indicator.csv", INDICATORS, "Did you mean country_indicators.csv"),
        ("country_indicators.xlsx", "PK\x03\x04", "is a workbook"),
        ("country_indicators.csv", INDICATORS.replace("ladder", "lader"), "line 2: .* mean life_ladder"),
        ("xyz_divorce_hazard.csv", "event,duration_years,cumulative_probability\nsplit,4,0.2", "no row has"),
    ],
    ids=["file name", "workbook", "indicator", "event"],
)
def test_a_slip_does_not_drop_an_optional_table_unnoticed(tables, name, text, complaint):
    (tables / name).write_text(text)
    with pytest.raises(InputError, match=complaint):
        targets(Sources(tables, "XYZ"), None)


def with_projections(tables):
    """The fixture's own death rates become those of 2015-2020."""
    for name, estimate, years in (
        ("un_history", "2023", ["2024", "2100"]),
        ("un_asfr", "2023", ["2024", "2100"]),
        ("un_population", "2020", ["2025", "2100"]),
        ("un_mortality", "2020-2025", ["2015-2020", "2095-2100"]),
    ):
        text = (tables / f"{name}.csv").read_text()
        rows = [row for row in text.splitlines() if row.startswith(f"XYZ,{estimate},")]
        more = [row.replace(f",{estimate},", f",{year},", 1) for year in years for row in rows]
        text = "\n".join([text, *more]).replace("XYZ,2100,1,", "XYZ,2100,2,")
        (tables / f"{name}.csv").write_text(text)


@pytest.mark.parametrize(
    ("until", "tfr", "years"),
    [(None, 1, ["2023", "2023", "2020", "2015-2020"]), (2100, 2, ["2100", "2100", "2100", "2095-2100"])],
)
def test_projections_are_used_only_if_asked_for_and_the_years_are_named(tables, caplog, until, tfr, years):
    with_projections(tables)
    sources = Sources(tables, "XYZ", until)
    assert targets(sources, None)[0].value == tfr
    population(sources, equal_sexes=False)
    sources.note_years()
    assert list(sources.years.values()) == years
    assert f"{years[3]} in un_mortality.csv" in caplog.text
    assert ("to 2100, were passed over as projections" in caplog.text) == (until is None)


def test_a_table_may_say_itself_which_rows_are_estimates(tables):
    (tables / "un_history.csv").write_text("country,year,Variant\nXYZ,2025,Estimates\nXYZ,2026,Medium")
    assert [row["year"] for row in Sources(tables, "XYZ").estimates("un_history.csv", "year")] == ["2025"]


def test_an_indicator_of_a_year_yet_to_come_is_passed_over(tables):
    (tables / "country_indicators.csv").write_text(f"{INDICATORS}\nXYZ,2100,life_ladder_0_to_10,9")
    assert [it.value for it in targets(Sources(tables, "XYZ"), None) if it.topic == "wellbeing"] == [6.5]


def test_a_society_is_never_overwritten(tables):
    (tables / "xyz.toml").write_text("mine")
    with pytest.raises(InputError, match="already exists"):
        calibrate(Sources(tables, "XYZ"), tables / "xyz.toml", agents=1000)
    assert (tables / "xyz.toml").read_text() == "mine"
