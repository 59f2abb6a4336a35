"""A run's life records with the graphs of some of its years.

Snapshots hold neither traits nor places on the ring, so a run is re-simulated to get them. One that cannot
be is read from its snapshots, with fewer attributes.
"""

from collections.abc import Collection
from dataclasses import dataclass
from itertools import islice

from hybrid.analysis.network.graph import Graph, graph_of
from hybrid.analysis.network.life_records import LifeRecords, LifeRecordsBuilder
from hybrid.orchestrator.engine import Engine
from hybrid.orchestrator.extensions import Extensions
from hybrid.orchestrator.progress import ProgressCallback
from hybrid.orchestrator.reader import Run, resimulate_run
from hybrid.orchestrator.session import Years
from hybrid.orchestrator.setup import RunSetup
from hybrid.scenario.materials import Materials
from hybrid.scenario.scenario import Scenario, revise
from hybrid.store import snapshots
from hybrid.store.snapshots import Columns
from hybrid.world.kernel import Table

#: What may be known of a person beside a snapshot's columns. Their random key and year of death may not.
TRAITS = (
    *("children", "wish", "same_sex", "past_unions", "widowed", "exclusive", "value", "resources", "social"),
    *("standing", "openness", "jealous", "compersion", "readiness", "grief", "health", "ability"),
    *("interests", "inclination", "personality"),
)
#: And of a union, beside its id and its first year.
TERMS = ("quality", "evenings", "jealousy", "trust", "children", "exclusive")


@dataclass(frozen=True)
class History:
    lives: LifeRecords
    graphs: dict[int, Graph]
    #: By year, the most companions that the law allows.
    limits: list[int]
    #: A neighbourhood, as a share of the ring. It is the whole where places are unknown.
    reach: float

    @property
    def arcs(self) -> int:
        """The number of neighbourhoods that the ring is cut into."""
        return round(1 / self.reach)


def resimulated(run: Run, last: int, years: Collection[int], progress: ProgressCallback) -> History:
    engine, steps = resimulate_run(run, progress)
    return _watched(engine, islice(steps, last + 1), years, progress, last)


def simulated(
    scenario: Scenario, materials: Materials, last: int, years: Collection[int], progress: ProgressCallback
) -> History:
    """With the crowd alone, so that no model can be called."""
    crowd = revise(scenario, {"personas.fraction": 0, "personas.roster": None})
    engine = RunSetup.new(crowd, Extensions(), materials).engine(offline=True)
    return _watched(engine, map(engine.step, range(last + 1)), years, progress, last)


def recorded(run: Run, last: int, years: Collection[int]) -> History:
    """The limit is the most companions that anybody had."""
    lives = LifeRecords.read(run, last)
    graphs = {year: graph_of(lives, year, run.state(year)) for year in sorted(years)}
    most = max((int(graph.companions.max(initial=0)) for graph in graphs.values()), default=0)
    return History(lives, graphs, [most] * (last + 1), 1.0)


def _watched(
    engine: Engine, steps: Years, years: Collection[int], progress: ProgressCallback, last: int
) -> History:
    builder, limits, states = LifeRecordsBuilder(), [], dict[int, tuple[Columns, Columns]]()
    for year, _ in steps:
        world = engine.world
        progress.advance(
            f"Simulating seed {world.scenario.seed}: year {world.year} of {last}", world.year, last
        )
        builder.add_year(world, year)
        limits.append(world.law.max_companions)
        if world.year in years:
            people = _copied(world.people, *snapshots.columns(world.people[:0]), *TRAITS, "place", "lineage")
            states[world.year] = people, _copied(world.unions, "id", *TERMS)
    lives = builder.close()
    graphs = {year: graph_of(lives, year, *states.pop(year)) for year in list(states)}
    return History(lives, graphs, limits, float(world.par["reach"]))


def _copied(table: Table, *names: str) -> Columns:
    return {name: table[name].copy() for name in names}
