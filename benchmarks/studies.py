"""A study's wait with two local workers against one: python -m benchmarks.studies [--seeds 30]"""

import argparse
from time import perf_counter

import hybrid


def study(seeds: int, workers: int) -> float:
    laws = [hybrid.Scenario.load(law, {"personas.fraction": 0}) for law in ("monogamy", "sps")]
    started = perf_counter()
    hybrid.compare(*laws, seeds, workers=workers)
    return perf_counter() - started


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--seeds", type=int, default=30)
    seeds = parser.parse_args().seeds
    study(2, 1)
    one, two = study(seeds, 1), study(seeds, 2)
    print(f"One worker {one:.1f} s, two {two:.1f} s: {one / two:.2f} times as fast (target: 1.7)")
