"""What storing costs: time against the same run in memory, memory against years, and size on disk.

    python -m benchmarks.storage [--repeats N] [--only time|memory|size]

Runs alternate, so that both kinds meet the same load, and the least time of each kind is reported.
"""

import argparse
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import hybrid

PEAK = """
import resource, sys, benchmarks, hybrid
scenario = hybrid.Scenario.load("sps", {"personas.fraction": 0}, agents=100_000, years=int(sys.argv[1]))
hybrid.run(scenario, sys.argv[2])
print(benchmarks.megabytes(resource.getrusage(resource.RUSAGE_SELF)))
"""


def timed(scenario: hybrid.Scenario, out: Path | None) -> tuple[float, float, float]:
    wall, cpu = time.perf_counter(), time.process_time()
    result = hybrid.run(scenario, out)
    return time.perf_counter() - wall, time.process_time() - cpu, result.seconds


def compare_times(folder: Path, repeats: int) -> None:
    scenario = hybrid.Scenario.load("sps", {"personas.fraction": 0})
    timed(scenario, folder / "warm")
    pairs = [(timed(scenario, None), timed(scenario, folder / str(each))) for each in range(repeats)]
    print(f"Rule crowd, 10,000 people, 100 years; least of {repeats} (target: at most 3 times)")
    for at, name in enumerate(("whole run", "whole run, CPU", "year loop")):
        memory, stored = (min(pair[kind][at] for pair in pairs) for kind in (0, 1))
        print(
            f"  {name:15} {memory:5.2f} s in memory, {stored:5.2f} s to SQLite: {stored / memory:.2f} times"
        )
    print(f"  {megabytes(folder / 'warm'):.0f} MB on disk")


def compare_memory(folder: Path) -> None:
    print("Peak memory of a stored run of 100,000 people (target: no growth with years)")
    for years in (25, 100, 400):
        command = [sys.executable, "-c", PEAK, str(years), str(folder / f"years-{years}")]
        print(f"  {years:3} years: {float(subprocess.check_output(command)):.0f} MB")


def measure_mixed(folder: Path) -> None:
    result = hybrid.run("sps", folder)
    print(f"Mixed run at the paper's scale, {result.llm['calls']:,} scripted calls (target: at most 150 MB)")
    print(
        f"  {megabytes(folder):.0f} MB on disk, of which the transcript is {megabytes(folder, '*.gz'):.0f} MB"
    )


def megabytes(folder: Path, pattern: str = "*") -> float:
    return sum(path.stat().st_size for path in folder.rglob(pattern)) / 1e6


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--repeats", type=int, default=7)
    parser.add_argument("--only", choices=("time", "memory", "size"))
    options = parser.parse_args()
    with tempfile.TemporaryDirectory() as scratch:
        if options.only in (None, "memory"):
            # First, because a child's peak starts from its parent's size.
            compare_memory(Path(scratch))
        if options.only in (None, "time"):
            compare_times(Path(scratch), options.repeats)
        if options.only in (None, "size"):
            measure_mixed(Path(scratch) / "mixed")
