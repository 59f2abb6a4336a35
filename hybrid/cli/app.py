"""The commands, in the order in which --help lists them."""

from importlib import import_module
from typing import Annotated, Any

import typer
from typer.core import TyperCommand, TyperGroup

import hybrid
from hybrid.cli.indicator import INDICATOR
from hybrid.cli.terminal import console


class _PlainFlags:
    """Typer would show <bool> beside each flag, as if it took a value."""

    def get_params(self, ctx: Any) -> list[Any]:
        params: list[Any] = super().get_params(ctx)  # type: ignore[misc]
        for param in params:
            param.metavar = "" if getattr(param, "is_flag", False) else param.metavar
        return params


class _Command(_PlainFlags, TyperCommand):
    def invoke(self, ctx: Any) -> Any:
        with INDICATOR.shown(console(stderr=True)):
            return super().invoke(ctx)


class _Group(_PlainFlags, TyperGroup):
    pass


_PANELS = {
    "Run": "demo run resume replay fork",
    "Plan": "check estimate probe",
    "Learn": "train evaluate distill",
    "Study": "extrapolate compare audit network sweep sensitivity optimize calibrate",
    "Read": "show report interview survey",
    "Review": "review code export merge",
}
_PANEL_OF = {name: panel for panel, names in _PANELS.items() for name in names.split()}


def make_app(first_argument: str = "") -> typer.Typer:
    """If the argument names a command, the others are not loaded."""
    app = typer.Typer(
        cls=_Group,
        no_args_is_help=True,
        add_completion=False,
        # A traceback that shows its variables would show keys and passwords.
        pretty_exceptions_enable=False,
        context_settings={"help_option_names": ["-h", "--help"]},
    )
    app.callback(epilog="Exit codes: 0 done, 2 bad input, 3 paused and resumable, 4 a replay differs.")(
        _about
    )
    for name in [first_argument] if first_argument in _PANEL_OF else _PANEL_OF:
        command = getattr(import_module(f"hybrid.cli.commands.{name}"), name)
        app.command(cls=_Command, rich_help_panel=_PANEL_OF[name])(command)
    return app


def _print_version(asked: bool) -> None:
    if asked:
        typer.echo(f"hybrid {hybrid.__version__}")
        raise typer.Exit


def _about(
    version: Annotated[
        bool, typer.Option("--version", callback=_print_version, is_eager=True, help="Print the version.")
    ] = False,
) -> None:
    """Simulate partnership, births and wealth, with LLM personas in a crowd of cheap agents.

    Start with `hybrid demo`, which needs no key.
    """
