"""The arguments and options that several commands share."""

from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

from typer import Argument, Option

import hybrid

if TYPE_CHECKING:
    from hybrid.orchestrator.reader import Run
    from hybrid.scenario.scenario import Scenario

Source = Annotated[
    str,
    Argument(
        metavar="SCENARIO",
        help="A preset (monogamy, sps, roadmap, paper-monogamy, paper-sps) or a TOML file.",
    ),
]
RunFolder = Annotated[Path, Argument(metavar="RUN", help="A run's folder.", show_default=False)]
Out = Annotated[Path, Option(metavar="RUN", help="A new folder for the run.", show_default=False)]
Sets = Annotated[
    list[str] | None,
    Option("--set", metavar="KEY=VALUE", help="Change a setting, such as law.max_companions=1. Repeatable."),
]
Agents = Annotated[int | None, Option(metavar="N", help="People at the founding.")]
Years = Annotated[int | None, Option(metavar="N", help="Years to simulate.")]
Seed = Annotated[int | None, Option(metavar="N", help="The random seed.")]
Model = Annotated[
    str | None,
    Option(
        metavar="M",
        help="Who plays the personas: scripted, openai/NAME, anthropic/NAME, litellm/ROUTE or inbox.",
    ),
]
BaseUrl = Annotated[
    str | None, Option(metavar="URL", help="A compatible server, in place of the provider's own.")
]
Budget = Annotated[float | None, Option(metavar="USD", help="The most that the whole run may spend.")]
Db = Annotated[
    str | None, Option(metavar="URL", help="A PostgreSQL address: postgresql://USER@HOST/DATABASE.")
]
Json = Annotated[bool, Option("--json", help="Print one JSON object, with progress on standard error.")]

_KEYS = {"model": "llm.model", "base_url": "llm.base_url", "budget": "llm.budget_usd"}


def overrides(sets: list[str] | None, **flags: Any) -> dict[str, Any]:
    """Dotted keys. A flag wins over a --set of the same key."""
    from hybrid.scenario.layers import parse_assignment

    given = {key.lower(): value for key, value in map(parse_assignment, sets or ())}
    return given | {_KEYS.get(name, name): value for name, value in flags.items() if value is not None}


@contextmanager
def opened_runs(folders: list[Path], db: str | None) -> "Iterator[dict[str, Run]]":
    """By their folders' names, which are numbered where two are the same."""
    names = [folder.expanduser().resolve().name for folder in folders]
    with ExitStack() as stack:
        yield {
            name if names.count(name) == 1 else f"{name} ({number})": stack.enter_context(
                hybrid.open_run(folder, db=db)
            )
            for number, (name, folder) in enumerate(zip(names, folders, strict=True), 1)
        }


def load(source: str, sets: list[str] | None, **flags: Any) -> "Scenario":
    from hybrid.scenario.scenario import Scenario

    # --model plays everybody, so that `--model scripted` is a free trial of any scenario's list of models.
    everybody: dict[str, Any] = {"personas.models": []} if flags.get("model") else {}
    return Scenario.load(source, everybody | overrides(sets, **flags))
