"""As in a container on a cluster."""

import os
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

import hybrid
from hybrid.user_folders import cache_folder
from tests.support.rights import read_only, unprivileged
from tests.support.runs import cli, flags

PROGRAM = """
from tests.support.rights import heed_file_modes
heed_file_modes()
from hybrid.cli import main
try:
    main(["--version"])
except SystemExit:
    import matplotlib, numpy
    from hybrid.world import kernel
    kernel.take_logs(numbers := numpy.ones(1))
    print(numbers[0], kernel.__file__, matplotlib.get_cachedir(), sep="\\n")
"""


@pytest.fixture
def home(tmp_path, monkeypatch):
    for name in ("XDG_STATE_HOME", "XDG_CACHE_HOME", "XDG_CONFIG_HOME", "MPLCONFIGDIR", "NUMBA_CACHE_DIR"):
        monkeypatch.setenv(name, "")
    (tmp_path / "home").mkdir()
    (tmp_path / "tmp").mkdir()
    monkeypatch.setenv("HOME", str(tmp_path / "home"))
    monkeypatch.setenv("TMPDIR", str(tmp_path / "tmp"))
    monkeypatch.setattr("tempfile.tempdir", None)
    return tmp_path / "home"


def test_compiled_code_and_fonts_are_kept_among_the_temporary_files(home, tmp_path):
    package = Path(hybrid.__file__).parent
    shutil.copytree(package, home / "hybrid", ignore=shutil.ignore_patterns("__pycache__"))
    with read_only(home):
        done = subprocess.run(
            [sys.executable, "-c", PROGRAM],
            cwd=home,
            env=os.environ | {"PYTHONPATH": str(package.parent)},
            capture_output=True,
            text=True,
        )
    assert (done.returncode, done.stderr) == (0, "")
    (cache,) = (tmp_path / "tmp").iterdir()
    assert done.stdout.splitlines()[1:] == ["0.0", f"{home}/hybrid/world/kernel.py", f"{cache}/matplotlib"]
    assert list(cache.rglob("*.take_logs-*"))


def test_a_temporary_folder_that_others_can_write_is_not_used(home, tmp_path):
    with read_only(home):
        folder = unprivileged(cache_folder)
        assert folder.parent == tmp_path / "tmp"
        folder.chmod(0o777)
        assert unprivileged(cache_folder) is None


def test_a_run_and_its_fork_need_no_state_folder(home, tmp_path):
    with read_only(home):
        run = unprivileged(cli, "run", *flags({"years": 2}), "--out", tmp_path / "run", "--json")
        fork = unprivileged(cli, "fork", tmp_path / "run", "--year", 1, "--out", tmp_path / "fork", "--json")
    assert (run.code, fork.code, fork.json["digest"]) == (0, 0, run.json["digest"])
