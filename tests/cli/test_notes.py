import pytest

import hybrid
from tests.support.runs import cli, flags, small, written


@pytest.fixture
def roster(tmp_path):
    (path := tmp_path / "cast.csv").write_bytes("name,remarks\r\nInês,[red]\r\n".encode("cp1252"))
    return str(path)


@pytest.mark.parametrize("words", [["check"], ["estimate"], ["run", "--no-store"]], ids=lambda it: it[0])
def test_a_command_shows_each_note_once_on_standard_error(roster, words):
    done = cli(*words, "--json", *flags({"personas.roster": roster, "personas.fraction": 0, "years": 1}))
    assert (done.code, bool(done.json)) == (0, True)
    for note in ("Windows-1252", "unknown column remarks", "nothing uses personas.roster"):
        assert done.err.count(note) == 1


def test_a_file_that_is_read_twice_is_noted_once_in_each_command(roster, tmp_path):
    scenario = written(tmp_path / "mine.toml", "")
    scenario.write_bytes('extends = "sps"  # café'.encode("cp1252"))
    for _ in range(2):
        done = cli("compare", scenario, scenario, "--years", 0, "--out", tmp_path / "study")
        assert done.err.count("Note: ") == done.err.count("“café”") == 1


def test_python_logs_them_and_prints_nothing(roster, tmp_path, caplog, capsys):
    hybrid.run(small({"personas.roster": roster}, years=1), tmp_path / "run")
    encoding, column = (it.getMessage() for it in caplog.records if it.name == "hybrid")
    assert ("Windows-1252" in encoding, "remarks" in column) == (True, True)
    assert capsys.readouterr() == ("", "")
