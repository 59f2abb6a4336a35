"""The model can change without breaking what was released: a changed copy of it passes the same tests.

The changes include the examples of docs/extending.md: a yearly column, a lever and a topic.
"""

import os
import re
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

ROOT = Path(__file__).parents[2]
#: File, text, and what takes its place.
CHANGES = [
    # A new field of a person, which moves every other.
    ("hybrid/world/records.py", "PERSON = record(\n", 'PERSON = record(\n    ("spirits", "f8"),\n'),
    (
        "hybrid/world/yearly.py",
        "        person.tier = ",
        "        person.spirits += 1\n        person.tier = ",
    ),
    # A new edition, with a mechanism that is off in the released ones.
    ("hybrid/scenario/editions.py", "FIRST, LATEST = 1, 2", "FIRST, LATEST = 1, 3"),
    ("hybrid/world/digest.py", "FIELDS = {", 'FIELDS = {3: (f"{_PERSON_2} spirits:f8", _UNION_2), '),
    (
        "hybrid/scenario/parameters.py",
        "class Economy(Section):\n",
        "class Economy(Section):\n"
        "    windfall: float = added(5e2, 0, 1e6, '', 'assumed', '', off=0, since=3)\n",
    ),
    (
        "hybrid/world/year.py",
        "    remove_ended(world)\n",
        '    remove_ended(world)\n    world.people["wealth"] += world.scenario.economy.windfall\n',
    ),
]
IN_EFFECT = """
import os, sys, hybrid
from tests.support.release import released
from tests.support.runs import cli, one, small
os.chdir(sys.argv[1])
old, new = (hybrid.run(small({"personas.fraction": 0}, edition=it)).metrics for it in (2, 3))
assert new["wealth"] > old["wealth"] and new["grieving"] > 0

assert one(released("scripted", "run"), "SELECT COUNT(grieving) FROM yearly") == 0
hybrid.fork("run", 8, "fork", {"years": 16, "law.marriage_age": 60})
assert one("fork", "SELECT COUNT(grieving) FROM yearly") == 17
assert "Grieving adults" in cli("show", "fork").out
assert one("fork", "SELECT MIN(year) FROM calls WHERE prompt LIKE '%Take your time.%'") == 9
wed = "FROM unions JOIN people p ON p.id = a_id WHERE kind = 'spouse' AND start_year > 8"
assert (one("fork", f"SELECT MIN(start_year - birth_year) {wed}") or 60) >= 60
assert one("fork", "SELECT COUNT(*) FROM texts WHERE text LIKE '%before the age of 60%'") > 0
assert one("fork", "SELECT COUNT(*) FROM utterances WHERE text LIKE '%Another five years%'") > 0
assert one("fork", "SELECT COUNT(*) FROM memories WHERE text LIKE '%about time together%'") > 0
assert hybrid.replay("fork", "again", strict=True).checks["requests"] >= 8

hybrid.run(small(), "new")
assert one("new", "SELECT COUNT(*) FROM conversations WHERE topic = 'time' AND changes LIKE '%promised%'") > 0
assert hybrid.replay("new", "new-again", strict=True).checks["requests"] == 6
"""


def from_the_manual():
    """Each diff has one line that is already there, or else makes a new file."""
    for name, diff in re.findall(
        r"```diff\n--- (.*?)\n(.*?)```", (ROOT / "docs/extending.md").read_text("utf-8"), re.S
    ):
        lines = diff.splitlines(keepends=True)
        yield name, "".join(it[1:] for it in lines if it[0] == " "), "".join(it[1:] for it in lines)


@pytest.mark.slow
@pytest.mark.long
def test_a_new_field_column_wording_and_mechanism_break_no_released_run(tmp_path):
    tree = tmp_path / "tree"
    for name in ("hybrid", "tests", "benchmarks", "memory", "personas", "prompts", "replays"):
        shutil.copytree(ROOT / name, tree / name, ignore=shutil.ignore_patterns("__pycache__"))
    shutil.copy(ROOT / "pyproject.toml", tree)
    for fitted in ("scenario/societies", "scenario/weights", "learning/curves"):
        folder = tree / "hybrid" / fitted
        shutil.copytree(folder, folder / "edition2", ignore=shutil.ignore_patterns("edition*"))
    for name, old, new in (*CHANGES, *from_the_manual()):
        source = (tree / name).read_text("utf-8") if old else ""
        assert source.count(old) == 1, (name, old)
        (tree / name).write_text(source.replace(old, new), "utf-8")
    for template in (tree / "prompts" / "scenes").glob("*.j2"):
        template.write_text(f"Take your time.\n{template.read_text('utf-8')}", "utf-8")

    tests = [
        "tests/release/test_runs.py",
        "tests/release/test_formats.py",
        "tests/release/test_second_release.py",
        "-k",
        "not (postgresql or forks_under or interviewed or opens_whole)",
    ]
    for arguments in (["-c", IN_EFFECT, tmp_path], ["-m", "pytest", "-q", "-m", "not slow", *tests]):
        done = subprocess.run(
            [sys.executable, *arguments],
            cwd=tree,
            env=os.environ | {"PYTHONPATH": str(tree)},
            capture_output=True,
            text=True,
        )
        assert done.returncode == 0, done.stdout[-6000:] + done.stderr[-3000:]
