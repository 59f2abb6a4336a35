"""A run's ledger with the graphs of some of its years.

Snapshots hold neither traits nor places on the ring, so a run is lived again to get them. One that cannot
be is read from its snapshots, with fewer attributes.
"""

from collections.abc import Collection, Iterable, Iterator
from dataclasses import dataclass
from itertools import islice

from hybrid.analysis.network.graph import Graph, graph_of
from hybrid.analysis.network.ledger import Ledger, Scribe
from hybrid.crowd.mixed import crowd
from hybrid.crowd.rules import RulePolicy
from hybrid.orchestrator.reader import Run, relive
from hybrid.orchestrator.watcher import Watcher
from hybrid.scenario.materials import Materials
from hybrid.scenario.scenario import Scenario
from hybrid.store import snapshots
from hybrid.store.snapshots import Columns
from hybrid.world.founding import found
from hybrid.world.kernel import Table
from hybrid.world.questions import Answers
from hybrid.world.state import World
from hybrid.world.year import step
from hybrid.world.yearly import Year

#: What may be known of a person beside a snapshot's columns. Their luck and year of death may not.
TRAITS = (
    *("children", "wish", "same_sex", "past_unions", "widowed", "exclusive", "value", "resources", "social"),
    *("standing", "openness", "jealous", "compersion", "readiness", "grief", "health", "ability"),
    *("interests", "inclination", "personality"),
)
#: And of a union, beside its id and its first year.
TERMS = ("quality", "evenings", "jealousy", "trust", "children", "exclusive")


@dataclass(frozen=True)
class History:
    ledger: Ledger
    graphs: dict[int, Graph]
    #: By year, the most companions that the law allows.
    limits: list[int]
    #: A neighbourhood, as a share of the ring. It is the whole where places are unknown.
    reach: float

    @property
    def arcs(self) -> int:
        """The number of neighbourhoods that the ring is cut into."""
        return round(1 / self.reach)


def relived(run: Run, last: int, years: Collection[int], watcher: Watcher) -> History:
    simulation, lived = relive(run, watcher)

    def worlds() -> Iterator[tuple[World, Year]]:
        for number, (year, _) in enumerate(islice(lived, last + 1)):
            watcher.counting(f"Living {run.folder.path} again: year {number} of {last}", number, last)
            yield simulation.world, year

    return _watched(worlds(), years)


def simulated(
    scenario: Scenario, materials: Materials, last: int, years: Collection[int], watcher: Watcher
) -> History:
    """With the crowd alone, so that no model can be called."""
    rules = RulePolicy(scenario)
    policy = crowd(scenario, materials, rules)

    def worlds() -> Iterator[tuple[World, Year]]:
        world, founding = found(scenario, rules)
        yield world, founding
        for number in range(1, last + 1):
            watcher.counting(f"Living seed {scenario.seed}: year {number} of {last}", number, last)
            yield world, step(world, lambda questions: Answers(policy.decide(questions)))

    return _watched(worlds(), years)


def recorded(run: Run, last: int, years: Collection[int]) -> History:
    """The limit is the most companions that anybody had."""
    ledger = Ledger.read(run, last)
    graphs = {year: graph_of(ledger, year, run.state(year)) for year in sorted(years)}
    most = max((int(graph.companions.max(initial=0)) for graph in graphs.values()), default=0)
    return History(ledger, graphs, [most] * (last + 1), 1.0)


def _watched(worlds: Iterable[tuple[World, Year]], years: Collection[int]) -> History:
    scribe, limits, states = Scribe(), [], dict[int, tuple[Columns, Columns]]()
    for world, year in worlds:
        scribe.lived(world, year)
        limits.append(world.law.max_companions)
        if world.year in years:
            people = _copied(world.people, *snapshots.columns(world.people[:0]), *TRAITS, "place", "lineage")
            states[world.year] = people, _copied(world.unions, "id", *TERMS)
    ledger = scribe.close()
    graphs = {year: graph_of(ledger, year, *states.pop(year)) for year in list(states)}
    return History(ledger, graphs, limits, float(world.par["reach"]))


def _copied(table: Table, *names: str) -> Columns:
    return {name: table[name].copy() for name in names}
