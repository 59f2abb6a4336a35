"""Everything that a run is made from. Every engine and every run's gateway is built here."""

from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any, Self

from hybrid.errors import InputError
from hybrid.llm.calls import is_remote
from hybrid.llm.gateway import Gateway
from hybrid.llm.journal import Journal, MemoryJournal
from hybrid.orchestrator.engine import Engine
from hybrid.orchestrator.extensions import Extensions
from hybrid.orchestrator.progress import ProgressCallback
from hybrid.scenario.materials import Materials, gather_for
from hybrid.scenario.scenario import Scenario, as_scenario, revise
from hybrid.scenario.updating import updated
from hybrid.store import run_tables
from hybrid.store.database import Database
from hybrid.store.folder import Folder
from hybrid.store.run_config import RunConfig
from hybrid.version import fingerprint


@dataclass(frozen=True)
class RunSetup:
    """`scenario` has the user's paths and passwords. `config` is what is stored of it, and has neither."""

    scenario: Scenario
    config: RunConfig
    materials: Materials
    extensions: Extensions

    @classmethod
    def new(
        cls, source: Scenario | str | Path, extensions: Extensions, materials: Materials | None = None
    ) -> Self:
        scenario = (
            revise(as_scenario(source), extensions.overrides) if extensions.model else as_scenario(source)
        )
        config = RunConfig.of(scenario, policy=extensions.policy_name)
        return cls(scenario, config, gather_for(scenario) if materials is None else materials, extensions)

    @classmethod
    def stored(cls, folder: Folder, database: Database, extensions: Extensions) -> Self:
        config = run_tables.read_config(database)
        copied = not config.simulated and "it was copied from a transcript"
        if why := config.why_not_simulable(extensions.policy_name) or copied:
            raise InputError(f"{folder.path} can be read but not simulated: {why}.")
        return cls(config.scenario, config, run_tables.read_materials(database), extensions)

    @property
    def learned_share(self) -> float:
        """A user's own policy counts as learned."""
        return 1.0 if self.config.policy else self.scenario.crowd.learned_share

    def gateway(self, journal: Journal | None = None, **options: Any) -> Gateway:
        """`options` are those of `Gateway`."""
        return Gateway(
            self.scenario.llm, journal or MemoryJournal(), function=self.extensions.model, **options
        )

    def engine(self, journal: Journal | None = None, **options: Any) -> Engine:
        return Engine(self.scenario, self.materials, self.extensions, self.gateway(journal, **options))

    def check(self, folder: Folder | None, progress: ProgressCallback, years: int) -> None:
        """Find what is wrong with the materials, the keys and the prices before anything is made or spent."""
        engine = self.engine(folder=folder.path if folder else None, notify=progress.note)
        if any(map(is_remote, engine.models)) and any(
            "`reasoning`" in it for it in self.materials.under("prompts").values()
        ):
            progress.note(
                "A template asks for `reasoning`, which some models refuse. The field is now `motive`."
            )
        if engine.models and years:
            engine.gateway.check(engine.models)
            if any(map(is_remote, engine.models)):
                progress.before_spending(self.scenario, self.materials, years)
        if folder:
            self.config.remember_given(self.scenario)

    def from_year(self, year: int, progress: ProgressCallback) -> Self:
        """For going on with today's personas. A run that this very code made keeps its own files."""
        config, materials = self.config, self.materials
        composed = {"composed_by": config.composed_by, "composed_since": min(config.composed_since, year)}
        if config.composed_by != fingerprint() and self.scenario.personas.wanted:
            composed = {"composed_by": fingerprint(), "composed_since": year}
            materials = updated(materials, self.scenario.personas, year)
        if any(materials.get(name) != text for name, text in self.materials.items()):
            progress.note(
                f"Another version of hybrid made this run. From year {year} on, its personas use this one's "
                "templates, memory profiles and scripted lines. Your own files and the edition stay."
            )
        return replace(self, config=config.model_copy(update=composed), materials=materials)
