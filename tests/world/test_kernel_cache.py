"""An edit compiles again what depends on it, and nothing else."""

import runpy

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
