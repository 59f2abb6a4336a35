import sqlite3
import tomllib
from contextlib import closing

import numpy as np
import pytest

import hybrid
from hybrid.errors import InputError
from hybrid.scenario import editions
from hybrid.scenario.editions import LATEST
from hybrid.world.digest import FIELDS, digest, layout
from hybrid.world.records import PERSON, UNION, record
from tests.support.runs import cli, small, written


@pytest.mark.parametrize(
    ("text", "edition"),
    [("seed = 2", LATEST), ("format = 1", 1), ("format = 1\nedition = 2", 2), ('Edition = "1"', 1)],
)
def test_a_file_with_a_format_and_no_edition_is_the_first_releases(tmp_path, text, edition):
    assert hybrid.Scenario.load(written(tmp_path / "s.toml", text)).edition == edition


def test_a_resolved_scenario_keeps_its_edition(tmp_path):
    for edition in (1, LATEST):
        text = hybrid.Scenario.load(edition=edition).to_toml()
        assert tomllib.loads(text)["edition"] == edition
        assert hybrid.Scenario.load(written(tmp_path / "s.toml", text)).edition == edition


def test_an_edition_gives_the_defaults_and_the_user_has_the_last_word():
    chosen = [{"edition": 1}, {"edition": 2}, {"edition": 1, "unions.passion": 2}]
    assert [hybrid.Scenario.load("sps", it).unions.passion for it in chosen] == [0, 0.8, 2]


def test_a_later_editions_scenario_or_run_is_refused(tmp_path):
    later = written(tmp_path / "later.toml", f"edition = {LATEST + 1}\n[market]\na_later_key = 1")
    done = cli("check", later)
    assert (done.code, f"later.toml: edition {LATEST + 1}" in done.err, "Upgrade" in done.err) == (
        2,
        True,
        True,
    )
    hybrid.run(small({"personas.fraction": 0}, years=1), tmp_path / "run")
    with closing(sqlite3.connect(tmp_path / "run/world.db")) as raw, raw:
        raw.execute("UPDATE _run SET plan = json_set(plan, '$.dynamics', ?)", [LATEST + 1])
    for command in ("show", "resume"):
        done = cli(command, tmp_path / "run")
        assert (done.code, "Upgrade" in done.err) == (2, True)


def test_a_run_cannot_change_its_edition(tmp_path):
    hybrid.run(small({"personas.fraction": 0}, years=2, edition=1), tmp_path / "run")
    with pytest.raises(InputError, match="cannot change edition"):
        hybrid.fork(tmp_path / "run", 1, tmp_path / "fork", {"edition": 2})
    with pytest.raises(InputError, match="cannot change edition"):
        hybrid.resume(tmp_path / "run", {"edition": 2})


def test_every_edition_is_described_and_the_latest_digest_covers_the_whole_state():
    assert list(FIELDS) == list(range(1, LATEST + 1))
    assert [layout(fields) for fields in FIELDS[LATEST]] == [PERSON, UNION]
    assert [name for name, values in editions.SETTINGS.items() if len(values) != LATEST] == []


def test_a_digest_sees_every_named_field_and_no_other():
    named = layout(FIELDS[1][0])
    wider = record(("added", "f8"), *((name, named[name]) for name in named.names))
    plain, people, unions = np.zeros(3, named), np.zeros(3, wider), np.zeros(0, UNION)
    people["added"] = 7
    assert digest(1, 0, people, unions) == digest(1, 0, plain, unions)
    seen = {digest(1, 0, plain, unions)}
    for name in named.names:
        people[name][1] = plain[name][1] = 1
        seen.add(digest(1, 0, people, unions))
        assert digest(1, 0, plain, unions) in seen
    assert len(seen) == len(named.names) + 1
