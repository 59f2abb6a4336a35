"""hybrid train"""

import json
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

from typer import Argument, Option

from hybrid.cli.options import Json, Seed, Sets, overrides
from hybrid.cli.terminal import command, say, say_json, suggestions, text
from hybrid.errors import InputError, Paused
from hybrid.extras import need
from hybrid.text import counted

if TYPE_CHECKING:
    from hybrid.learning.checkpoint import Checkpoint


_PROTOTYPE, _EPISODES = {"agents": 1000, "years": 50}, 500


def train(
    out: Annotated[Path, Option(metavar="DIR", help="A new folder for the weights, curves and checkpoint.")],
    scenario: Annotated[
        str | None, Argument(metavar="SCENARIO", help="A preset or a file. If none, many societies and laws.")
    ] = None,
    sets: Sets = None,
    episodes: Annotated[int | None, Option(metavar="N", min=1, help=f"{_EPISODES} unless given.")] = None,
    agents: Annotated[
        int | None, Option(metavar="N", help="People in an episode; 1,000 unless given.")
    ] = None,
    years: Annotated[int | None, Option(metavar="N", help="Years in an episode; 50 unless given.")] = None,
    seed: Seed = None,
    resume: Annotated[bool, Option("--resume", help="Go on with the training in --out.")] = False,
    as_json: Json = False,
) -> None:
    """Train the crowd's policy by PPO."""
    need("train", "jax", "optax")
    from hybrid.cli.progress import ProgressBar
    from hybrid.learning import checkpoint, training
    from hybrid.orchestrator.interrupts import interruptible

    out, given = out.expanduser(), overrides(sets, agents=agents, years=years, seed=seed)
    if resume:
        if scenario or given or episodes:
            raise InputError("--resume goes on with the training's own settings. Give it only --out.")
        state = checkpoint.load(out / training.CHECKPOINT)
    else:
        state = _begin(out, scenario, _PROTOTYPE | given, episodes or _EPISODES)
    try:
        with ProgressBar() as bar, interruptible():
            bar.status("Compiling")
            training.train(
                state,
                out,
                lambda point: bar.advance(
                    f"Episode {point.episodes} of {state.episodes}",
                    *(point.episodes, state.episodes, f"{point.gain or 0:+.2f} on the rules"),
                ),
            )
    except Paused as pause:
        raise Paused(f"{pause} To go on: {command('train', '--resume', '--out', out)}") from None
    weights = out / training.WEIGHTS
    if as_json:
        say_json({"weights": str(weights), **state.curve[-1]._asdict()})
        return
    say(
        text(
            "Trained for ",
            counted(state.done, "episode"),
            ". Wrote ",
            weights,
            " and ",
            out / "curves.png",
            ".",
        )
    )
    say(*next_steps(scenario or ("sps" if state.varied else "SCENARIO"), weights))


def _begin(out: Path, source: str | None, settings: dict[str, Any], episodes: int) -> "Checkpoint":
    from hybrid.learning import training
    from hybrid.scenario.personas import bare_name
    from hybrid.scenario.scenario import Scenario

    if out.exists() and (not out.is_dir() or any(out.iterdir())):
        raise InputError(f"{out}: already exists. Give --out a new folder, or add --resume to go on with it.")
    # The weights will be published with the command that made them, so paths and addresses are left out.
    shown = {
        key: value for key, value in settings.items() if key.split(".")[0] not in ("llm", "personas", "crowd")
    }
    sets = [
        f"--set {key}={bare_name(it) if isinstance(it, str) else json.dumps(it, default=str)}"
        for key, it in shown.items()
    ]
    made_by = " ".join(
        ["hybrid train", *([bare_name(source)] if source else []), f"--episodes {episodes}", *sets]
    )
    state = training.begin(Scenario.load(source or "sps", settings), episodes, made_by, varied=not source)
    out.mkdir(parents=True, exist_ok=True)
    state.save(out / training.CHECKPOINT)
    return state


def next_steps(source: str, weights: Path) -> list[Any]:
    own = ("--set", f"crowd.weights={weights}")
    ideas = [
        (
            command("run", source, *own, "--set", "crowd.learned_share=1", "--no-store"),
            "give it to the whole crowd",
        ),
        (command("evaluate", source, *own), "compare its return with the rules'"),
    ]
    return suggestions("Next", ideas)
