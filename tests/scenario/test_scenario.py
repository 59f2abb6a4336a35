import runpy
from pathlib import Path

import pytest

from hybrid.errors import InputError
from hybrid.scenario.layers import parse_assignment
from hybrid.scenario.scenario import Scenario

MINE = 'extends = "monogamy"\nagents = 500\n\n[law]\nstigma = 0.25\n'


def load(tmp_path, text, encoding="utf-8"):
    (tmp_path / "mine.toml").write_bytes(text.encode(encoding))
    return Scenario.load(tmp_path / "mine.toml")


def test_the_presets_differ_in_the_papers_levers_alone():
    monogamy, sps = Scenario.load("monogamy"), Scenario.load("sps")
    assert dict(set(sps.law) - set(monogamy.law)) == {
        "max_companions": 2,
        "childcare_subsidy": 0.8,
        "motherhood_penalty": 0,
        "inheritance": "all_children",
    }
    assert monogamy.model_copy(update={"law": sps.law}) == sps


def test_overrides_beat_files_which_beat_what_they_extend(tmp_path):
    (tmp_path / "base.toml").write_text(MINE + "[market]\nage_gap = 9\n")
    (tmp_path / "top.toml").write_text('extends = "base.toml"\nsociety = "korea"\nagents = 600\nseed = 3')
    scenario = Scenario.load(tmp_path / "top.toml", seed=4)
    assert (scenario.agents, scenario.seed, scenario.law.stigma, scenario.law.max_companions) == (
        600,
        4,
        0.25,
        0,
    )
    assert scenario.market.age_gap == 9
    assert scenario.population == Scenario.load(society="korea").population


@pytest.mark.parametrize("preset", ["monogamy", "sps", "roadmap"])
def test_the_resolved_settings_load_as_themselves(tmp_path, preset):
    scenario = Scenario.load(preset, society="japan", population_seed=5)
    assert load(tmp_path, scenario.to_toml()) == scenario


def test_the_settings_of_a_users_society_load_without_its_file(tmp_path):
    society = tmp_path / "atlantis.toml"
    society.write_text((Path(__file__).parents[2] / "hybrid/scenario/societies/china.toml").read_text())
    scenario = Scenario.load(society=str(society))
    society.unlink()
    assert load(tmp_path, scenario.to_toml()) == scenario


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "utf-16-le"])
def test_a_file_from_windows_reads_the_same(tmp_path, encoding):
    saved = MINE.replace("\n", "\r\n").replace("agents", "Agents").replace("[law]", "[LAW]")
    assert load(tmp_path, saved, encoding) == load(tmp_path, MINE)


@pytest.mark.parametrize(
    ("text", "complaint"),
    [
        ("[law]\nmax_companion = 1", "law.max_companion is not a known key.*max_companions"),
        ("max_companions = 1", r"belongs under \[law\]"),
        ("[law]\nyears = 5", "belongs at the top"),
        (
            "[law]\nchildcare_subsidy = 80",
            "law.childcare_subsidy is 80, but it should be less than or equal to 1",
        ),
        ("[law]\ninheritance = 'eldest'", "primogeniture"),
        ("[law]\nstigma = nan", "law.stigma"),
        ("", "sets nothing"),
        ("agents = 0", "agents is 0"),
        ("agents = true", "agents: true is not a number"),
        ("agents = 10,000", "agents: 10,000 could mean 10 or 10000"),
        ("society = 'japn'", "japan"),
        ("extends = 'mine.toml'", "circle"),
        ("format = 2", "newer version"),
        ("[[reforms]]\nyear = 5\nlaw = {stigam = 0}", r"reforms\[1\].*stigma"),
        ("[rules]\nlook_by_age = [[30, 1], [20, 1]]", "rising ages"),
    ],
)
def test_a_mistake_names_the_file_the_key_and_the_fix(tmp_path, text, complaint):
    with pytest.raises(InputError, match=f"mine.toml.*{complaint}"):
        load(tmp_path, text)


@pytest.mark.parametrize(
    ("text", "value"),
    [("a=1", 1), ("a = true", True), ("a=marital", "marital"), ("a=x=y", "x=y"), ("a=[1]", [1])],
)
def test_a_set_value_is_toml_or_else_text(text, value):
    assert parse_assignment(text) == ("a", value)


def test_reforms_pile_up_in_order_of_year():
    reforms = [{"year": 9, "law": {"stigma": 0.1}}, {"year": 3, "law": {"stigma": 0.3, "max_companions": 1}}]
    laws = [Scenario.load("monogamy", reforms=reforms).law_in(year) for year in (2, 3, 9)]
    assert [(law.stigma, law.max_companions) for law in laws] == [(0.5, 0), (0.3, 1), (0.1, 1)]


def test_the_manual_lists_todays_parameters():
    script = runpy.run_path(str(Path(__file__).parents[2] / "docs/tables.py"))
    stale = [path.name for path, text in script["pages"]().items() if path.read_text("utf-8") != text]
    assert not stale, "run python docs/tables.py"
