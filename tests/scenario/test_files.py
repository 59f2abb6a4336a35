"""Files as editors, spreadsheets and locales save them."""

import io
import zipfile

import pytest

from hybrid.errors import InputError
from hybrid.minds.identity import load_cards, load_culture
from hybrid.minds.interviews.questionnaires import load_questionnaire
from hybrid.minds.memory import load_profile
from hybrid.scenario.files import bundled, parse_csv, parse_toml, read_text
from hybrid.scenario.materials import gather_for
from hybrid.scenario.scenario import Scenario
from tests.support.personas import materials_with
from tests.support.runs import written

EXAMPLES = bundled("personas") / "examples"
CLEAN = """extends = "sps"  # it's "ours"
agents = 500
[law]
stigma = 0.25
inheritance = "marital"
partner_consent = false
[personas]
roster = "data/new cast.csv"
culture = "japan"
[llm]
model = "scripted"
label = "“TRUE”, 0,5"
[[reforms]]
year = 3
law = { spouse_share = 0.75, max_companions = 1 }
"""


def load(tmp_path, text):
    return Scenario.load(written(tmp_path / "mine.TOML", text))


@pytest.mark.parametrize(
    ("clean", "typed"),
    [
        ('"sps"', '"SPS"'),
        ('"sps"', '"ｓｐｓ"'),
        ("agents = 500", 'Agents = "500"'),
        ("agents = 500", "agents\u00a0=\u00a0500\u200b"),
        ("[law]", "[Law]"),
        ("0.25", "0,25"),
        ("0.75", "0,75"),
        ('"marital"', '"Marital"'),
        ('"marital"', "“marital”"),
        ('"marital"', "‘marital’"),
        ('"marital"', "„marital“"),
        ("partner_consent = false", "Partner-Consent = FALSE"),
        ("data/new", "data\\new"),
        ("data/new", ".\\data\\new"),
        ("data/new", "data\\\\new"),
        ('"japan"', '"Japan"'),
        ('"scripted"', '"Scripted"'),
        (CLEAN, f"```toml\n{CLEAN}```\n"),
    ],
    ids=lambda text: ascii(text[:20]),
)
def test_a_slip_with_one_meaning_reads_as_the_clean_scenario(tmp_path, clean, typed):
    assert clean in CLEAN
    assert load(tmp_path, CLEAN.replace(clean, typed)) == load(tmp_path, CLEAN)


@pytest.mark.parametrize(
    ("text", "complaint"),
    [
        ("agents = 20.000", "agents: 20.000 could mean 20 or 20000"),
        ("[economy]\nchild_cost = 9,500", "child_cost: 9,500 could mean 9.5 or 9500"),
        ("seed = 1\nsociety = korea", 'line 2: .* "straight quotes"'),
        ("seed = 1\n\nseed = 2", "line 3: .* set twice"),
        ("seed = 1\nSeed = 2", "seed is set twice"),
        ("[law]\ninheritance = 'martial'", "Did you mean marital"),
        ("[llm]\nmodel = 'opneai/x'", "Did you mean openai"),
        ("extends = 'mien.TOML'", "Did you mean mine.TOML"),
    ],
)
def test_what_has_two_meanings_or_none_is_explained(tmp_path, text, complaint):
    with pytest.raises(InputError, match=f"mine.TOML.*{complaint}"):
        load(tmp_path, text)


def test_a_key_missing_from_a_society_is_laid_at_its_door(tmp_path):
    text = (bundled("personas").parent / "hybrid/scenario/societies/usa.toml").read_text("utf-8")
    society = written(tmp_path / "ours.toml", text.replace("\ncommitment", "\n# commitment"))
    with pytest.raises(InputError, match=r"ours\.toml: rules\.commitment is missing"):
        Scenario.load(society=str(society))


def test_a_culture_file_is_found_beside_its_scenario(tmp_path):
    text = (bundled("personas") / "cultures/korea.toml").read_text("utf-8")
    written(
        tmp_path / "ours.toml", text.replace("[names]", "[Names]").replace("family_first", "Family first")
    )
    materials = gather_for(load(tmp_path, '[personas]\nculture = "ours.toml"'))
    assert load_culture(materials) == load_culture(materials_with("korea"))


@pytest.mark.parametrize(
    ("name", "read"),
    [
        ("cards.toml", lambda path: load_cards(materials_with(roster=path))),
        ("memory.toml", lambda path: load_profile(materials_with(memory=path))),
        ("questionnaire.toml", lambda path: load_questionnaire(str(path))),
    ],
)
def test_other_files_forgive_letter_case_and_curly_quotes_too(tmp_path, name, read):
    lines = []
    for line in (EXAMPLES / name).read_text("utf-8").splitlines():
        key, sign, value = line.partition(" = ")
        value = value.upper() if key in ("extends", "attachment") else value
        if value.startswith('"'):
            value = f"“{value[1:-1]}”"
        lines.append((key.title() if sign or key.startswith("[") else key) + sign + value)
    assert read(written(tmp_path / name, "\n".join(lines))) == read(EXAMPLES / name)


def test_a_template_replaces_its_namesake_in_any_letter_case(tmp_path):
    written(tmp_path / "System.J2", "mine")
    assert materials_with(prompts=tmp_path)["prompts/system.j2"] == "mine"


@pytest.mark.parametrize(("name", "page"), [("Łukasz", "cp1250"), ("Иван", "cp1251")])
def test_another_code_page_can_be_declared(tmp_path, monkeypatch, name, page):
    (path := tmp_path / "cast.csv").write_bytes(f"name\r\n{name}\r\n".encode(page))
    with pytest.raises(InputError, match=r"cast\.csv, line 2: is not UTF-8.*HYBRID_ENCODING"):
        read_text(path)
    monkeypatch.setenv("HYBRID_ENCODING", page)
    assert (
        read_text(path) == read_text(written(tmp_path / "clean.csv", f"name\n{name}\n")) == f"name\n{name}\n"
    )
    monkeypatch.setenv("HYBRID_ENCODING", "zip")
    with pytest.raises(InputError, match="no encoding"):
        read_text(path)


def test_a_workbook_is_named_for_what_it_is(tmp_path):
    with zipfile.ZipFile(packed := io.BytesIO(), "w") as book:
        book.writestr("xl/workbook.xml", "")
    (tmp_path / "cast.csv").write_bytes(packed.getvalue())
    with pytest.raises(InputError, match=r"cast\.csv: is a workbook.*CSV UTF-8"):
        read_text(tmp_path / "cast.csv")


def test_mending_leaves_strings_alone():
    assert parse_toml('a = TRUE\nb = """x "TRUE"\u00a0“y” = 1,5\n"""\nc = "C:\\Users\\new"', "") == {
        "a": True,
        "b": 'x "TRUE"\u00a0“y” = 1,5\n',
        "c": "C:\\Users\\new",
    }


@pytest.mark.parametrize(
    "text",
    [
        "sep=;\nMean Income;Gini\n9815;0,5\n;\n",
        "Table 1: gini, by year\n\nmean_income\tgini\n9\u202f815\t0.5",
        'gini\nmean-income,gini,\n"9\'815","0,5",',
        "```\nmean_income|gini\n９８１５|.5\n```",
    ],
)
def test_a_table_reads_the_same_however_it_is_laid_out(text):
    (row,) = parse_csv(text, "t.csv", ["mean_income", "gini"])
    assert (row.number("mean_income"), row.number("gini")) == (9815, 0.5)


@pytest.mark.parametrize(
    ("text", "value"), [("a;b\n1,234;0,5", 1.234), ("a;b\n1.234;0.5", 1.234), ("a\tb\n1,234\t0,5", 1.234)]
)
def test_the_rest_of_a_table_shows_its_decimal_mark(text, value):
    assert parse_csv(text, "t.csv", ["a"])[0].number("a") == value


@pytest.mark.parametrize("text", ["a;b\n9.815;0,5", "a;b\n9.815;1", 'a,b\n"9,815",1', "a\tb\n9,815\t0.5"])
def test_a_mark_that_may_group_thousands_is_not_guessed(text):
    with pytest.raises(InputError, match=r"t\.csv, line 2: a is .* could mean 9\.815 or 9815"):
        parse_csv(text, "t.csv", ["a"])[0].number("a")


@pytest.mark.parametrize("header", ["year,gnii", "yaer,gnii"])
def test_a_misspelt_column_is_pointed_out(header):
    with pytest.raises(InputError, match=r"line 2: the header has no column gini\. Did you mean it by gnii"):
        parse_csv(f"Title\n{header}\n1,2", "t.csv", ["gini", "year"])
