import csv
import re
import shlex
from html import unescape

import pytest

import hybrid
from hybrid.review.colours import CODE_COLOURS, SERIES_COLOURS
from hybrid.review.reports import headlines
from hybrid.review.reports.tables import Table
from tests.support.runs import cli, one, small
from tests.support.studies import TINY, study

HOSTILE = "=1+1<script>alert(1)<x>{{ 7*7 }}$\\nope$"


def table(folder, name):
    with (folder / "tables" / f"{name}.csv").open(encoding="utf-8-sig", newline="") as file:
        return list(csv.DictReader(file))


@pytest.mark.slow
def test_a_studys_page_stands_alone_and_says_how_to_make_it_again(tmp_path):
    found = study("compare", "monogamy", "sps", *TINY, "--seeds", 2, "--out", tmp_path / "first")
    page = (tmp_path / "first" / "report.html").read_text()
    assert set(re.findall(r'(?:src|href)="(\w+)', page)) == {"data"}
    assert str(tmp_path) not in page
    assert {path.name for path in (tmp_path / "first" / "figures").iterdir()} == {
        f"{name}.{kind}" for name in ("years", "groups") for kind in ("svg", "png")
    }
    row = table(tmp_path / "first", "differences")[1]
    assert float(row["difference (95% interval), low"]) == found["differences"]["tfr"]["low"]

    typed = shlex.split(unescape(re.search("<dd>hybrid (compare.*) --out DIR</dd>", page)[1]))
    assert study(*typed, "--workers", 1, "--out", tmp_path / "again")["differences"] == found["differences"]
    (copy := tmp_path / "sps.toml").write_text(
        unescape(re.findall("<pre[^>]*>(.*?)</pre>", page, re.DOTALL)[1])
    )
    wanted = hybrid.Scenario.load("sps", {"population.prehistory": 25}, agents=200, years=8)
    assert hybrid.Scenario.load(copy) == wanted

    assert cli("report", tmp_path / "first", "--out", tmp_path / "copy").code == 0
    assert (tmp_path / "copy" / "report.html").read_text() == page


def test_a_runs_page_keeps_text_as_text_and_marks_the_script(tmp_path):
    hybrid.run(small({"llm.label": HOSTILE}, years=10), path := tmp_path / HOSTILE)
    hybrid.run(small(preset="monogamy"), tmp_path / "other")
    out = tmp_path / "report"
    assert cli("report", path, tmp_path / "other", "--out", out).code == 0
    page = (out / "report.html").read_text()
    assert "<script" not in page
    assert HOSTILE in unescape(page)
    assert re.search('<span class="source scripted"[^>]*>scripted</span>', page)
    assert table(out, "yearly")[0]["run"] == f"'{HOSTILE}"
    row = next(
        it for it in table(out, "agreement") if (it["question"], it["entry tier"]) == ("search", "all")
    )
    same = "SELECT AVG(choice = shadow_choice) FROM decisions WHERE kind = 'search'"
    means = table(out, "means")[0]
    first, second, difference = map(float, list(means.values())[1:])
    assert difference == pytest.approx(second - first)
    assert f"fertility was {second:.2f} against {first:.2f}" in page
    # Monogamy is the second run here, and still has the first colour.
    colours = re.findall(
        "stroke: (#[0-9a-f]{6}); stroke-width: 1.3", (out / "figures" / "years.svg").read_text()
    )
    assert colours[:2] == [SERIES_COLOURS[1], SERIES_COLOURS[0]]
    assert all(colour in page for colour in (*SERIES_COLOURS, *CODE_COLOURS))
    assert float(row["agreement"]) == pytest.approx(one(path, same))


def test_a_run_of_no_years_has_a_page_and_other_folders_are_refused(tmp_path):
    hybrid.run(small(years=0), tmp_path / "run")
    assert cli("report", tmp_path / "run", "--json").json == {"report": str(tmp_path / "run" / "report.html")}
    assert "holds no run" in cli("report", tmp_path).err
    assert "Choose another --out" in cli("report", tmp_path / "run", "--out", tmp_path).err
    (tmp_path / "study.json").write_text('{"format": 1, "kind": "audit", "design": "", "results": {}}')
    assert cli("report", tmp_path).code == 2


def test_a_comparison_s_headline_claims_only_what_an_interval_supports():
    found = {"tfr": (0.2, 0.1, 0.3), "wellbeing": (0.5, -0.1, 1.1), "wealth_gini": (-0.01, -0.02, -0.001)}
    differences = {name: dict(zip(("mean", "low", "high"), it, strict=True)) for name, it in found.items()}
    assert headlines.of_differences({"yearly": {"old": {}, "new": {}}, "differences": differences}) == (
        "Under new, against old, fertility is higher by 0.200 (0.100 to 0.300) and the wealth Gini is lower "
        "by 0.0100 (0.0010 to 0.0200). These seeds show no clear difference in well-being."
    )
    differences["tfr_standardised"] = {"mean": 0.1, "low": -0.1, "high": 0.3}
    told = headlines.of_differences({"yearly": {"old": {}, "new": {}}, "differences": differences})
    assert told.endswith("no clear difference in fertility and well-being.")


@pytest.mark.parametrize(("year", "warned"), [(21, False), (30, True), (101, False)])
def test_a_comparison_warns_of_a_reform_after_its_means_begin(year, warned):
    plain = {"years": 100, "measures": {"start_up_years": 20}, "reforms": []}
    told = headlines.of_years([plain, plain | {"reforms": [{"year": year}]}])
    assert "from year 21 on" in told
    assert ("start_up_years=29, and run at least 58 years" in told) == warned


def test_a_lopsided_interval_is_never_shortened_to_one_arm():
    cells = [{"mean": 2, "low": 1, "high": 3}, {"mean": 2, "low": 1, "high": 5}]
    assert Table("", "", {"a": "d", "b": "d"}, [cells]).shown(brief=True) == [["2 ±1", "2 (1 to 5)"]]
