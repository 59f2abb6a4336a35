"""hybrid audit"""

from typing import Annotated

from typer import Context, Option

from hybrid.cli.options import Json, Sets, overrides
from hybrid.cli.study_options import FirstSeed, Scheduler, Seeds, StudyBudget, StudyOut, Workers, run_study


def audit(
    context: Context,
    out: StudyOut,
    quick: Annotated[
        bool, Option("--quick", help="Only the prototype's scale: 1,000 people, 50 years.")
    ] = False,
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

    run_study(
        context, lambda config: auditing.audit(overrides(sets, seed=seed), seeds, config, quick=quick), 2
    )
