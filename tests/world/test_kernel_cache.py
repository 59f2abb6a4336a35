"""An edit compiles again what depends on it, and nothing else."""

import os
import runpy
import subprocess
import sys

import pytest

from hybrid.world import kernel_cache

SOURCE = """
from hybrid.world.kernel import inline, kernel
STEP = 1

@inline
def helper(x):
    return x * 2 + STEP

@kernel
def user(x):
    return helper(x)

@kernel
def bystander(x):
    return x - 5
"""


@pytest.fixture
def compiled(tmp_path, monkeypatch):
    """Runs a source, and gives `user(3)` and the kernels that had to be compiled."""
    monkeypatch.setattr(kernel_cache, "_folder", lambda: tmp_path / "kernels")
    monkeypatch.setattr(kernel_cache, "_get_help", lambda: None)

    def run(source):
        (tmp_path / "module.py").write_text(source)
        names = runpy.run_path(tmp_path / "module.py", run_name="module")
        assert names["bystander"](3) == -2
        return names["user"](3), [it for it in ("user", "bystander") if names[it].stats.cache_misses]

    assert run(SOURCE) == (7, ["user", "bystander"])
    return run


def test_only_what_reads_an_edited_helper_or_constant_is_compiled_again(compiled):
    assert compiled("# A comment moves every line.\n" + SOURCE) == (7, [])
    assert compiled(SOURCE.replace("* 2", "* 3")) == (10, ["user"])
    assert compiled(SOURCE.replace("STEP = 1", "STEP = 4")) == (10, ["user"])


def test_a_damaged_file_is_made_again(compiled, tmp_path):
    for path in (tmp_path / "kernels").glob("module.user-*"):
        path.write_bytes(path.read_bytes()[:200])
    assert compiled(SOURCE) == (7, ["user"])
    assert compiled(SOURCE) == (7, [])


def test_a_kept_kernel_does_not_import_numbas_numpy(tmp_path):
    """That import takes a tenth of a short run."""
    (tmp_path / "module.py").write_text(
        "import sys, numpy\n"
        "from hybrid.world import kernel, kernel_cache\n"
        "kernel_cache._get_help = lambda: None\n"
        "print(kernel.kernel(lambda x: x.any())(numpy.ones(2)), 'numba.np.arraymath' in sys.modules)"
    )
    command, own = [sys.executable, tmp_path / "module.py"], os.environ | {"NUMBA_CACHE_DIR": str(tmp_path)}
    printed = [subprocess.check_output(command, env=own, text=True).split() for _ in range(2)]
    assert printed == [["True", "True"], ["True", "False"]]
