"""Agent-years a second for `sps` in memory, beside Starsim, at three sizes.

    pip install -c constraints.txt -e '.[bench]' && python -m benchmarks.speed [--repeats 5] [SIZE ...]

Starsim runs births, deaths and MFNet at yearly steps. At its default rates its population grows 2.6 times in
a century, which spreads its cost for each step over more people, so it is also run with as many deaths as
births. Each program has a process of its own, warms up, and is timed over its year loop alone. They take
turns, so that all meet the same load, and the median and range of the turns are reported.

Memory traffic is counted, since a virtual machine has no counters to read: the bytes of people and unions
that the passes in TRAFFIC read or write back. Scratch arrays are left out, so it is a lower bound. It is set
against the rate at which as many threads copy an array that no cache holds.
"""

import argparse
import resource
from collections.abc import Callable
from concurrent.futures import ProcessPoolExecutor, ThreadPoolExecutor
from contextlib import ExitStack
from functools import partial
from multiprocessing import get_context
from statistics import median
from time import perf_counter
from typing import NamedTuple

import numpy as np

from benchmarks import megabytes

_WARM_UP = 2000
#: For each pass, how many times it moves a row for each person, and for each union a person's and its own.
TRAFFIC = {
    "plan the deaths": (0.5, 0, 0),
    "move people and unions": (2, 0, 5),
    "find kin": (1, 0, 0),
    "ask who looks": (1, 0, 0),
    "courtship, consent and secrets": (0, 0, 5),
    "ask about upkeep and children": (0, 4, 4),
    "update unions": (0, 4, 5),
    "earn and pool": (2, 0, 1),
    "spend and take stock": (2, 0, 0),
    "count and rank": (2, 0, 0),
    "digest": (1, 0, 1),
}


class Timing(NamedTuple):
    rate: float
    #: Seconds outside the year loop: our founders' past, and Starsim's initialisation.
    setup: float
    megabytes: float
    #: Bytes a second.
    traffic: float = 0.0


def peak() -> float:
    return megabytes(resource.getrusage(resource.RUSAGE_SELF))


def bandwidth() -> float:
    """Bytes a second, read and written."""
    from hybrid.world import threads

    count = threads.available()
    sources, targets = np.ones((2, count, 2**26 // count))
    with ThreadPoolExecutor(count) as pool:
        started = perf_counter()
        for _ in range(3):
            list(pool.map(np.copyto, targets, sources))
        return 3 * 2 * sources.nbytes / (perf_counter() - started)


def ours(learned_share: float, most_threads: int | None, agents: int, years: int) -> Timing:
    import hybrid
    from hybrid.world import recent, threads
    from hybrid.world.records import PERSON, UNION

    recent._worlds.clear()
    started, settings = perf_counter(), {"personas.fraction": 0, "crowd.learned_share": learned_share}
    with threads.limited(most_threads or threads.available()):
        result = hybrid.run(hybrid.Scenario.load("sps", settings, agents=agents, years=years))
    setup = perf_counter() - started - result.seconds
    unions = sum(it["marriages"] + it["companionships"] + it["informal_ties"] for it in result.yearly[1:])
    sizes = result.agent_years * PERSON.itemsize, unions * PERSON.itemsize, unions * UNION.itemsize
    traffic = np.sum(list(TRAFFIC.values()), axis=0) @ sizes
    return Timing(result.agent_years / result.seconds, setup, peak(), traffic / result.seconds)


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
    "rule crowd": partial(ours, 0, None),
    "Starsim, level": partial(starsim, True),
    "on one thread": partial(ours, 0, 1),
    "learned crowd": partial(ours, 1, None),
    "Starsim, growing": partial(starsim, False),
}


def measure(names: list[str], agents: int, years: int, repeats: int) -> dict[str, list[Timing]]:
    with ExitStack() as stack:
        pools = {name: stack.enter_context(ProcessPoolExecutor(1, get_context("spawn"))) for name in names}
        turns = [
            {name: pools[name].submit(PROGRAMS[name], *size).result() for name in names}
            for size in [(_WARM_UP, 10), *[(agents, years)] * repeats]
        ]
    return {name: [turn[name] for turn in turns[1:]] for name in names}


def spread(values: list[float]) -> str:
    return f"{median(values):.2f} ({min(values):.2f} to {max(values):.2f})"


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("sizes", nargs="*", type=int, default=[10_000, 100_000, 1_000_000])
    parser.add_argument("--years", type=int, default=100)
    parser.add_argument("--repeats", type=int, default=5)
    parser.add_argument("--brief", action="store_true", help="only the rule crowd and a level Starsim")
    options, before = parser.parse_args(), None
    names = list(PROGRAMS)[: 2 if options.brief else None]
    for agents in options.sizes:
        found = measure(names, agents, options.years, options.repeats)
        with ProcessPoolExecutor(1, get_context("spawn")) as pool:
            most = median(pool.submit(bandwidth).result() for _ in range(5))
        crowd = Timing(*map(median, zip(*found["rule crowd"], strict=True)))
        growth = f"; an agent-year costs {before / crowd.rate:.2f} times the last size's" if before else ""
        print(f"{agents:,} people: traffic is {crowd.traffic / most:.0%} of {most / 1e9:.0f} GB/s{growth}")
        before = crowd.rate
        for name, turns in found.items():
            ratios = [it.rate / level.rate for it, level in zip(turns, found["Starsim, level"], strict=True)]
            print(
                f"  {name:17}{spread([it.rate / 1e6 for it in turns])} M/s,",
                f"{spread(ratios)} times a level Starsim;",
                f"set-up {median(it.setup for it in turns):.1f} s, peak {turns[-1].megabytes:.0f} MB",
                flush=True,
            )


if __name__ == "__main__":
    main()
