"""The commands, in the order in which --help lists them."""

from typing import Annotated

import typer

from hybrid.cli import (
    asking,
    calibrate,
    demo,
    learning,
    networking,
    planning,
    reviewing,
    running,
    searching,
    showing,
    studying,
)

app = typer.Typer(
    no_args_is_help=True,
    add_completion=False,
    # A traceback that shows its variables would show keys and passwords.
    pretty_exceptions_enable=False,
    context_settings={"help_option_names": ["-h", "--help"]},
)

_PANELS = {
    "Run": (demo.demo, running.run, running.resume, running.replay, running.fork),
    "Plan": (planning.check, planning.estimate),
    "Learn": (learning.train, learning.evaluate, learning.distill),
    "Study": (
        studying.compare,
        studying.audit,
        networking.network,
        searching.sweep,
        searching.sensitivity,
        searching.optimize,
        calibrate.calibrate,
    ),
    "Read": (showing.show, studying.report, asking.interview, asking.survey),
    "Review": (reviewing.review, reviewing.code, reviewing.export, reviewing.merge),
}
for panel, commands in _PANELS.items():
    for command in commands:
        app.command(rich_help_panel=panel)(command)


def _print_version(asked: bool) -> None:
    if asked:
        from importlib.metadata import version

        typer.echo(f"hybrid {version('hybrid')}")
        raise typer.Exit


@app.callback(epilog="Exit codes: 0 done, 2 bad input, 3 paused and resumable, 4 a replay differs.")
def _about(
    version: Annotated[
        bool, typer.Option("--version", callback=_print_version, is_eager=True, help="Print the version.")
    ] = False,
) -> None:
    """Simulate partnership, births and wealth, with LLM personas in a crowd of cheap agents.

    Start with `hybrid demo`, which needs no key.
    """
