"""The waits that a user feels, beside the first release. The two take turns, each in a process of its own.

python -m benchmarks.waits [--repeats 5] [--only ROW]...
"""

import argparse
import json
import os
import shutil
import signal
import subprocess
import sys
import time
from collections.abc import Callable
from pathlib import Path
from statistics import median
from tempfile import TemporaryDirectory
from typing import NamedTuple

ROOT = Path(__file__).resolve().parent.parent
FIRST_RELEASE = "b26ae1c"
CROWD_ONLY = ("--set", "personas.fraction=0")

FOUNDING = """
import time, hybrid
def found(agents):
    hybrid.run(hybrid.Scenario.load("sps", {"personas.fraction": 0}, agents=agents, years=0))
found(60_000)
started = time.perf_counter()
found(500_000)
print(time.perf_counter() - started)
"""
LITELLM = """
from benchmarks import gateway, loopback
with loopback(gateway.LATENCY) as port:
    bare = gateway.bare_seconds(port)
    print(gateway.gateway_seconds(port, "litellm/openai/gpt-6-luna")[0] / bare)
"""


def start(tree: Path, *arguments: str | Path) -> subprocess.Popen[str]:
    """Python, with the tree's own code and caches."""
    own = {"PYTHONPATH": str(tree), "NUMBA_CACHE_DIR": str(tree / "__pycache__"), "PYTHONUNBUFFERED": "1"}
    usual = {name: value for name, value in os.environ.items() if name != "PYTHONDONTWRITEBYTECODE"}
    pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE, "text": True}
    return subprocess.Popen([sys.executable, *arguments], cwd=tree, env=usual | own, process_group=0, **pipes)


def output(tree: Path, *arguments: str | Path) -> str:
    out, err = (process := start(tree, *arguments)).communicate()
    if process.returncode:
        sys.exit(f"A process in {tree.name} failed:\n{err}")
    return out


def stored_run(tree: Path, *flags: str) -> tuple[float, int]:
    """The seconds from the command's start to its exit, and its calls."""
    with TemporaryDirectory() as folder:
        started = time.perf_counter()
        printed = output(tree, "-m", "hybrid", "run", "sps", "--out", folder, "--json", *flags)
        return time.perf_counter() - started, json.loads(printed)["llm"]["calls"]


def as_installed(tree: Path) -> Path:
    for cache in list(tree.rglob("__pycache__")):
        shutil.rmtree(cache, ignore_errors=True)
    return tree


def crowd(tree: Path) -> float:
    return stored_run(tree, *CROWD_ONLY)[0]


def call(tree: Path) -> float:
    seconds, calls = stored_run(tree)
    return 1000 * (seconds - crowd(tree)) / calls


def demo(tree: Path) -> float:
    with TemporaryDirectory() as folder:
        as_installed(tree)
        started = time.perf_counter()
        with start(tree, "-m", "hybrid", "demo", "--out", folder) as process:
            try:
                if not any("[model]" in line for line in process.stdout):
                    sys.exit(f"The demo in {tree.name} showed no dialogue:\n{process.stderr.read()}")
                return time.perf_counter() - started
            finally:
                os.killpg(process.pid, signal.SIGKILL)


class Row(NamedTuple):
    title: str
    measure: Callable[[Path], float]
    #: Whether it needs the kernels to have been compiled.
    warm: bool = False


ROWS = {
    "call": Row("A scripted call: a default run less a crowd-only one, by its calls, in ms", call, True),
    "crowd": Row("A stored crowd-only run of 10,000 people for 100 years, in s", crowd, True),
    "founding": Row("Founding 500,000 people, in s", lambda tree: float(output(tree, "-c", FOUNDING)), True),
    "litellm": Row("litellm's wait, against bare HTTP", lambda tree: float(output(tree, "-c", LITELLM))),
    "demo": Row("From an install to the demo's first line of model dialogue, in s", demo),
    "compile": Row("The first crowd-only run after an install, in s", lambda tree: crowd(as_installed(tree))),
}


def check_out(folder: Path) -> dict[str, Path]:
    """The first release, and a copy of the working tree, so that emptying its caches costs nobody else."""
    first, now = folder / "first", folder / "now"
    archive = folder / "first.tar"
    subprocess.run(["git", "archive", "--output", archive, FIRST_RELEASE], cwd=ROOT, check=True)
    first.mkdir()
    subprocess.run(["tar", "-xf", archive, "-C", first], check=True)
    for name in ("benchmarks", "hybrid", "memory", "personas", "prompts", "replays", "tests"):
        shutil.copytree(ROOT / name, now / name, ignore=shutil.ignore_patterns("__pycache__"))
    return {"first release": first, "now": now}


def spread(values: list[float]) -> str:
    return f"{median(values):6.2f} ({min(values):.2f} to {max(values):.2f})"


def main(repeats: int, names: list[str]) -> None:
    print(f"Wall time, as the median of {repeats} with the range. Each ratio is of two runs in a row.")
    with TemporaryDirectory() as folder:
        trees = check_out(Path(folder))
        rows = [row for name, row in ROWS.items() if name in names]
        for tree in trees.values() if any(row.warm for row in rows) else ():
            stored_run(tree, "--years", "10")
        for row in rows:
            found: dict[str, list[float]] = {label: [] for label in trees}
            for repeat in range(repeats):
                for label in list(trees)[:: -1 if repeat % 2 else 1]:
                    found[label].append(row.measure(trees[label]))
            found["ratio"] = [now / first for first, now in zip(*found.values(), strict=True)]
            print(
                row.title, *(f"  {label:14}{spread(it)}" for label, it in found.items()), sep="\n", flush=True
            )


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--repeats", type=int, default=5)
    parser.add_argument("--only", choices=ROWS, action="append", metavar="ROW", help=", ".join(ROWS))
    options = parser.parse_args()
    main(options.repeats, options.only or list(ROWS))
