"""What `hybrid network` costs and finds: python -m benchmarks.network [--agents 10000 100000] [--keep DIR]

Each size is a stored run of `sps` for 100 years, analysed in a process of its own.
"""

import argparse
import json
import os
import subprocess
import sys
import tempfile
from pathlib import Path
from time import perf_counter

import numpy as np

from benchmarks import megabytes
from hybrid.analysis.network.graph import SIBLING
from tests.support.networks import blocks, noisy_web, planted_links, planted_rivals, planted_scores


def planted() -> None:
    from hybrid.learning.graphs.communities import agreement, partitions

    for graph in (planted_links, planted_rivals):
        for shuffled in (False, True):
            print(
                f"{graph.__name__}{', shuffled' * shuffled}: {aucs(planted_scores(graph, shuffled=shuffled))}"
            )
    found = partitions(noisy_web(480, blocks(1), SIBLING, np.random.default_rng(0)))
    learned, louvain = (agreement(it, np.arange(480) // 60) for it in found)
    print(f"Agreement with 8 planted communities: learned {learned:.3f}, Louvain {louvain:.3f}")


def aucs(found: dict) -> str:
    return "network {auc:.3f}, baseline {baseline_auc:.3f}, without edges {no_edges_auc:.3f}".format(**found)


def analysed(agents: int, folder: Path) -> np.ndarray:
    """Seconds of waiting, seconds of CPU, and the peak in MB."""
    if not (run := folder / f"sps-{agents}").exists():
        command = ["run", "sps", "--agents", str(agents), "--out", str(run)]
        subprocess.run([sys.executable, "-m", "hybrid", *command], check=True, capture_output=True)
    started = perf_counter()
    with subprocess.Popen(
        [sys.executable, "-m", "hybrid", "network", run, "--json"], stdout=subprocess.PIPE
    ) as process:
        found = json.load(process.stdout)
        usage = os.wait4(process.pid, 0)[2]
    cost = np.array([perf_counter() - started, usage.ru_utime + usage.ru_stime, megabytes(usage)])
    print("{:,} founders: {:.0f} s, {:.0f} s of CPU, {:,.0f} MB".format(agents, *cost))
    for task in ("link_prediction", "stability"):
        print(f"  {task}: {aucs(found[task])}")
    print(f"  inheritance: {aucs(found['wealth_flow']['prediction'])}", flush=True)
    return cost


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--agents", type=int, nargs="*", default=[10_000, 100_000])
    parser.add_argument("--keep", type=Path, help="a folder in which to keep the runs for the next time")
    given = parser.parse_args()
    with tempfile.TemporaryDirectory() as scratch:
        costs = [analysed(agents, given.keep or Path(scratch)) for agents in given.agents]
    for agents, cost in zip(given.agents[1:], costs[1:], strict=True):
        times = "{:.1f} times the wait, {:.1f} the CPU, {:.1f} the memory".format(*cost / costs[0])
        print(f"{agents / given.agents[0]:g} times the people: {times}")
    planted()
