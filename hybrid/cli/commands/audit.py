"""hybrid audit"""

from typing import Annotated

from typer import Context, Option

from hybrid.cli.options import Json, Sets, overrides
from hybrid.cli.study_options import FirstSeed, Scheduler, Seeds, StudyBudget, StudyOut, Workers, run_study

_WORLDS, _QUICK_WORLDS = 200, 64


def audit(
    context: Context,
    out: StudyOut,
    quick: Annotated[
        bool, Option("--quick", help="Only the prototype's scale: 1,000 people, 50 years.")
    ] = False,
    multiverse: Annotated[
        bool, Option("--multiverse", help="Also in many worlds, over structures and plausible values.")
    ] = False,
    worlds: Annotated[
        int | None,
        Option(metavar="N", min=1, max=10_000, help=f"{_WORLDS}, or {_QUICK_WORLDS} with --quick."),
    ] = None,
    seeds: Seeds = 30,
    sets: Sets = None,
    seed: FirstSeed = None,
    budget: StudyBudget = None,
    workers: Workers = None,
    scheduler: Scheduler = None,
    as_json: Json = False,
) -> None:
    """Put each of the paper's claims to the model, and find the lever behind each effect."""
    from hybrid.studies import auditing

    count = worlds or multiverse * (_QUICK_WORLDS if quick else _WORLDS)
    given = overrides(sets, seed=seed)
    run_study(
        context,
        lambda config: auditing.audit(given, seeds, config, quick=quick, worlds=count),
        2 + bool(count),
        ("sample",),
    )
