"""Agent-years a second for `sps` in memory, beside Starsim, at three sizes.

    pip install -c constraints.txt -e '.[bench]' && python -m benchmarks.speed [--years 100] [SIZE ...]

Starsim runs births, deaths and MFNet at yearly steps. At its default rates its population grows 2.6 times in
a century, which spreads its cost for each step over more people, so it is also run with as many deaths as
births. Each program has a process of its own, warms up, and is timed over its year loop alone. They take
turns, so that all meet the same load, and the median of the turns is reported.
"""

import argparse
import resource
from collections.abc import Callable
from concurrent.futures import ProcessPoolExecutor
from contextlib import ExitStack
from functools import partial
from multiprocessing import get_context
from statistics import median
from time import perf_counter
from typing import NamedTuple

from benchmarks import megabytes

_WARM_UP = 2000


class Timing(NamedTuple):
    rate: float
    #: Seconds outside the year loop: our founders' past, and Starsim's initialisation.
    setup: float
    megabytes: float


def peak() -> float:
    return megabytes(resource.getrusage(resource.RUSAGE_SELF))


def ours(learned_share: float, agents: int, years: int) -> Timing:
    import hybrid

    started, settings = perf_counter(), {"personas.fraction": 0, "crowd.learned_share": learned_share}
    result = hybrid.run(hybrid.Scenario.load("sps", settings, agents=agents, years=years))
    return Timing(result.agent_years / result.seconds, perf_counter() - started - result.seconds, peak())


def starsim(level: bool, agents: int, years: int) -> Timing:
    import starsim as ss

    started, rate = perf_counter(), ss.peryear(20)
    vital = [ss.Births(birth_rate=rate), ss.Deaths(death_rate=rate)] if level else [ss.Births(), ss.Deaths()]
    sim = ss.Sim(
        n_agents=agents, start=2000, dur=years, dt=1.0, verbose=0, demographics=vital, networks=ss.MFNet()
    )
    sim.init()
    ready = perf_counter()
    sim.run()
    return Timing(float(sim.results.n_alive.sum()) / (perf_counter() - ready), ready - started, peak())


PROGRAMS: dict[str, Callable[[int, int], Timing]] = {
    "rule crowd": partial(ours, 0),
    "learned crowd": partial(ours, 1),
    "Starsim, level": partial(starsim, True),
    "Starsim, growing": partial(starsim, False),
}


def measure(agents: int, years: int) -> dict[str, Timing]:
    with ExitStack() as stack:
        pools = {name: stack.enter_context(ProcessPoolExecutor(1, get_context("spawn"))) for name in PROGRAMS}
        sizes = [(_WARM_UP, 10), *[(agents, years)] * min(max(150_000 // agents, 1), 15)]
        turns = [
            {name: pools[name].submit(run, *size).result() for name, run in PROGRAMS.items()}
            for size in sizes
        ]
    return {
        name: Timing(*map(median, zip(*(turn[name] for turn in turns[1:]), strict=True))) for name in PROGRAMS
    }


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("sizes", nargs="*", type=int, default=[10_000, 100_000, 1_000_000])
    parser.add_argument("--years", type=int, default=100)
    options, first = parser.parse_args(), None
    for agents in options.sizes:
        found = measure(agents, options.years)
        rate = found["rule crowd"].rate
        first = first or rate
        print(
            f"{agents:,} people: an agent-year costs {first / rate:.2f} times what it does at the first size"
        )
        for name, it in found.items():
            speed = f"{it.rate / 1e6:5.2f} M/s, rule crowd {rate / it.rate:.2f} times that"
            print(f"  {name:17}{speed}; set-up {it.setup:.1f} s, peak {it.megabytes:.0f} MB", flush=True)


if __name__ == "__main__":
    main()
