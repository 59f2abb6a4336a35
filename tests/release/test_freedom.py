"""The model can change without breaking what was released: a changed copy of it passes the same tests."""

import os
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
    # A new yearly column.
    ("hybrid/world/yearly.py", "    tax_rate: float\n", "    tax_rate: float\n    women: int\n"),
    ("hybrid/world/yearly.py", "        *books,\n", "        *books,\n        women,\n"),
    # A new mechanism, which is off in edition 1.
    (
        "hybrid/scenario/parameters.py",
        "class Economy(Section):\n",
        "class Economy(Section):\n    windfall: float\n",
    ),
    ("hybrid/scenario/editions.py", "...]] = {", '...]] = {"economy.windfall": (0.0, 500.0),'),
    (
        "hybrid/world/year.py",
        "    sweep(world)\n",
        '    sweep(world)\n    world.people["wealth"] += world.scenario.economy.windfall\n',
    ),
]
IN_EFFECT = """
import sys, hybrid
from tests.support.release import released
from tests.support.runs import one, small
old, new = (hybrid.run(small({"personas.fraction": 0}, edition=it)).metrics for it in (1, 2))
assert new["wealth"] > old["wealth"] and new["women"] > 0
run = released("scripted", sys.argv[1] + "/run")
assert one(run, "SELECT COUNT(women) FROM yearly") == 0
hybrid.fork(run, 8, sys.argv[1] + "/fork", {"years": 10})
assert one(sys.argv[1] + "/fork", "SELECT COUNT(women) FROM yearly") == 11
assert one(sys.argv[1] + "/fork", "SELECT MIN(year) FROM calls WHERE prompt LIKE '%Take your time.%'") == 9
"""


@pytest.mark.slow
def test_a_new_field_column_wording_and_mechanism_break_no_released_run(tmp_path):
    tree = tmp_path / "tree"
    for name in ("hybrid", "tests", "benchmarks", "memory", "personas", "prompts", "replays"):
        shutil.copytree(ROOT / name, tree / name, ignore=shutil.ignore_patterns("__pycache__"))
    shutil.copy(ROOT / "pyproject.toml", tree)
    for name, old, new in CHANGES:
        source = (tree / name).read_text("utf-8")
        assert source.count(old) == 1, (name, old)
        (tree / name).write_text(source.replace(old, new), "utf-8")
    for template in (tree / "prompts" / "scenes").glob("*.j2"):
        template.write_text(f"Take your time.\n{template.read_text('utf-8')}", "utf-8")

    tests = ["tests/release/test_runs.py", "tests/release/test_formats.py", "-k", "not postgresql"]
    for arguments in (["-c", IN_EFFECT, tmp_path], ["-m", "pytest", "-q", "-m", "not slow", *tests]):
        done = subprocess.run(
            [sys.executable, *arguments],
            cwd=tree,
            env=os.environ | {"PYTHONPATH": str(tree)},
            capture_output=True,
            text=True,
        )
        assert done.returncode == 0, done.stdout[-6000:] + done.stderr[-3000:]
