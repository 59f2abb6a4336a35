"""The manual's examples work."""

import re
from pathlib import Path

import pytest

import hybrid
from tests.support.postgres import shared_server
from tests.support.runs import query, views

DOCS = Path(__file__).parents[1] / "docs"


def examples(page, language):
    found = re.findall(rf"```{language}\n(.*?)```", (DOCS / page).read_text("utf-8"), re.DOTALL)
    assert found
    return found


@pytest.mark.parametrize("database", ["sqlite", "postgresql"])
def test_every_query_finds_rows(recorded, tmp_path, database):
    path, db = recorded, None
    if database == "postgresql":
        path, db = tmp_path, shared_server().url()
        hybrid.replay(recorded, path, db=db)
    for sql in examples("sql.md", "sql"):
        assert query(path, sql, db), sql


def test_every_view_and_column_is_described(recorded):
    page = (DOCS / "sql.md").read_text("utf-8")
    names = {name for view, rows in views(recorded).items() for name in (view, *rows[0])}
    assert not {name for name in names if f"`{name}`" not in page}


def test_the_python_examples_run_in_order(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    names = {}
    exec("\n".join(examples("api.md", "python") + examples("learning.md", "python")), names)
    assert names["repealed"].status == "finished"
    assert len(names["born"]) == names["result"].yearly[3]["births"]
