"""train, evaluate and distill."""

import json
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

from typer import Argument, Option

import hybrid
from hybrid.cli.options import Agents, Db, Json, Seed, Sets, Source, Years, load, overrides
from hybrid.cli.terminal import (
    columns,
    command,
    counted,
    heading,
    paragraph,
    say,
    say_json,
    suggestions,
    text,
)
from hybrid.errors import InputError, Paused
from hybrid.extras import need

if TYPE_CHECKING:
    from hybrid.learning.checkpoint import Checkpoint
    from hybrid.learning.distillation import Distilled

_PROTOTYPE, _EPISODES = {"agents": 1000, "years": 50}, 500


def train(
    out: Annotated[Path, Option(metavar="DIR", help="A new folder for the weights, curves and checkpoint.")],
    scenario: Annotated[
        str | None, Argument(metavar="SCENARIO", help="A preset or a file; sps if none.")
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
    from hybrid.cli.progress import Bar
    from hybrid.learning import checkpoint, training
    from hybrid.orchestrator.loop import interruptible

    out, given = out.expanduser(), overrides(sets, agents=agents, years=years, seed=seed)
    if resume:
        if scenario or given or episodes:
            raise InputError("--resume goes on with the training's own settings. Give it only --out.")
        state = checkpoint.load(out / training.CHECKPOINT)
    else:
        state = _begin(out, scenario or "sps", _PROTOTYPE | given, episodes or _EPISODES)
    try:
        with Bar() as bar, interruptible():
            bar.doing("Compiling")
            training.train(
                state,
                out,
                lambda point: bar.counting(
                    f"Episode {point.episodes} of {state.episodes}",
                    *(point.episodes, state.episodes, f"return {point.mean_return:.1f}"),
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
    say(*_uses(scenario or "SCENARIO", weights))


def _begin(out: Path, source: str, settings: dict[str, Any], episodes: int) -> "Checkpoint":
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
    made_by = " ".join(["hybrid train", bare_name(source), f"--episodes {episodes}", *sets])
    state = training.begin(Scenario.load(source, settings), episodes, made_by)
    out.mkdir(parents=True, exist_ok=True)
    state.save(out / training.CHECKPOINT)
    return state


def _uses(source: str, weights: Path) -> list[Any]:
    own = ("--set", f"crowd.weights={weights}")
    ideas = [
        (
            command("run", source, *own, "--set", "crowd.learned_share=1", "--no-store"),
            "give it to the whole crowd",
        ),
        (command("evaluate", source, *own), "compare its return with the rules'"),
    ]
    return suggestions("Next", ideas)


def evaluate(
    scenario: Source = "sps",
    sets: Sets = None,
    agents: Agents = None,
    years: Years = None,
    seed: Annotated[int | None, Option(metavar="N", help="The first seed.")] = None,
    seeds: Annotated[int, Option(metavar="N", min=2, help="How many seeds.")] = 10,
    share: Annotated[float, Option(min=0, max=1, help="Of the people, who try the policy.")] = 0.05,
    as_json: Json = False,
) -> None:
    """Compare the learned policy's return with the rules', for the same few people."""
    from hybrid.cli.progress import Bar
    from hybrid.crowd.mixed import learned_policy
    from hybrid.crowd.rules import RulePolicy
    from hybrid.learning import evaluation
    from hybrid.scenario.materials import gather_for
    from hybrid.scenario.scenario import revise

    chosen = revise(load(scenario, sets, agents=agents, years=years, seed=seed), {"crowd.learned_share": 1})
    policy = learned_policy(gather_for(chosen), RulePolicy(chosen))
    with Bar() as bar:
        found = evaluation.evaluate(
            chosen, policy, seeds, share, lambda done: bar.counting(f"Seed {done} of {seeds}", done, seeds)
        )
    gains = {"gain": found.gain, "gain_over_random": found.gain_over_random}
    if as_json:
        say_json(vars(found) | {name: gain._asdict() for name, gain in gains.items()})
        return
    leads = ["", *(f"{it.mean:+.2f} ({it.low:+.2f} to {it.high:+.2f})" for it in gains.values())]
    returns = {"learned": found.learned, "rules": found.rule, "random": found.random}
    rows = [
        (text(name), text(f"{value:.2f}"), text(lead))
        for (name, value), lead in zip(returns.items(), leads, strict=True)
    ]
    say(
        heading(f"Discounted return of {100 * share:g}% of the adult founders, over {seeds} seeds"),
        columns(
            rows, "left", "right", "right", header=("policy", "return", "the learned lead by (95% interval)")
        ),
    )


def distill(
    folders: Annotated[
        list[Path], Argument(metavar="RUN...", help="Runs with personas.", show_default=False)
    ],
    out: Annotated[Path, Option(metavar="FILE", help="A new JSON file for the weights.")],
    db: Db = None,
    as_json: Json = False,
) -> None:
    """Fit the crowd's policy to what personas decided. It calls no model."""
    need("train", "jax", "optax")
    import numpy as np

    from hybrid.cli.progress import Bar
    from hybrid.files import replaced
    from hybrid.learning.distillation import distil
    from hybrid.learning.examples import examples

    if (out := out.expanduser()).exists():
        raise InputError(f"{out}: already exists. Give --out another name, or remove it.")
    found = []
    with Bar() as bar:
        for folder in folders:
            with hybrid.open_run(folder, db=db) as run:
                found.append(examples(run, bar))
        bar.doing("Fitting")
        done = distil(np.concatenate(found), " ".join(["hybrid distill", *(each.name for each in folders)]))
    out.parent.mkdir(parents=True, exist_ok=True)
    with replaced(out) as file:
        file.write(done.weights.to_json().encode())
    if as_json:
        counts = {
            key: getattr(done, key) for key in ("personas", "decisions", "scripted", "fallbacks", "too_few")
        }
        by_kind = {kind: score._asdict() for kind, score in done.by_kind.items()}
        say_json({"weights": str(out), **counts, "held_out": done.overall._asdict(), "by_kind": by_kind})
    else:
        _report(done, out)


def _report(done: "Distilled", out: Path) -> None:
    rows = [
        (text(kind), text(f"{count:,}"), *(text("" if value is None else f"{value:.3f}") for value in values))
        for kind, (count, *values) in (done.by_kind | {"all": done.overall}).items()
    ]
    header = ("", "decisions", "agreement", "before", "log loss", "before")
    say(
        paragraph(
            f"Read {counted(done.decisions, 'decision')} by {counted(done.personas, 'persona')}, "
            f"and left out {counted(done.fallbacks, 'fallback')}."
        ),
        heading("On the fifth of the personas who were held out"),
        columns(rows, "left", *["right"] * 5, header=header),
        "",
    )
    after, before = done.overall.log_loss or 0, done.overall.undistilled_log_loss or 0
    notes = [
        done.scripted
        and f"{done.scripted:,} of the decisions were scripted. They teach the script, not a model.",
        done.too_few
        and f"There is too little data on {', '.join(done.too_few)}, which the rules still answer.",
        after >= before and "The fit predicts the held-out personas no better than the rules do.",
    ]
    say(*(paragraph(("Note: ", "yellow"), note) for note in notes if note), text("Wrote ", out, "."))
    say(*_uses("sps", out))
