"""hybrid network"""

import os
from contextlib import ExitStack
from pathlib import Path
from typing import Annotated

from typer import Option

import hybrid
from hybrid.cli.options import Db, Json, RunFolder
from hybrid.cli.study_options import show
from hybrid.cli.terminal import paragraph, say, say_json, text
from hybrid.errors import InputError
from hybrid.extras import need

_GRAPHML = "network.graphml"
_IN_A_TERMINAL = ("other-seed", "ties", "structure", "communities", "wealth")


def network(
    folder: RunFolder,
    year: Annotated[
        int | None, Option(metavar="Y", help="The year of the graph that is measured; the last unless given.")
    ] = None,
    against: Annotated[
        Path | None,
        Option(metavar="RUN2", help="A run of another seed to score on; one is simulated unless given."),
    ] = None,
    out: Annotated[
        Path | None, Option(metavar="DIR", help="Where the report goes; RUN/network unless given.")
    ] = None,
    db: Db = None,
    as_json: Json = False,
) -> None:
    """Measure the graph of partners and kin, and set a graph neural network against plain baselines."""
    need("train", "jax", "optax")
    need("studies", "sknetwork")
    from hybrid.analysis.network.graph import years_of
    from hybrid.analysis.network.graphml import write_graphml
    from hybrid.cli.progress import ProgressBar

    with ExitStack() as stack:
        run = stack.enter_context(hybrid.open_run(folder, db=db))
        other = stack.enter_context(hybrid.open_run(against, db=db)) if against else None
        year, out = years_of(run, year)[0], (out or folder / "network").expanduser()
        _check_out(out)
        bar = stack.enter_context(ProgressBar())
        from hybrid.review.reports import page
        from hybrid.review.reports.network.report import conclusion, of_network, reasons
        from hybrid.review.reports.tables import Table
        from hybrid.studies.network import analyse

        analysis = analyse(run, year, other, bar)
        bar.status("Writing the report")
        report = of_network(run.folder.path.resolve().name, run, analysis)
        out.mkdir(parents=True, exist_ok=True)
        write_graphml(run, out / _GRAPHML, year)
        path = page.write(report, out)
    if as_json:
        say_json(analysis.results | {"report": str(path)})
        return
    first, *others = (part for part in report.parts if isinstance(part, Table))
    show(first)
    say("", paragraph(conclusion(analysis.results), indent=2))
    say(*(paragraph((why, "dim"), indent=2) for why in reasons(analysis.results)))
    for table in others:
        if table.name in _IN_A_TERMINAL:
            show(table)
    say(
        "",
        paragraph((page.CAUTION, "dim")),
        text("Wrote ", (path, "cyan"), f", with figures/, tables/ and {_GRAPHML} beside it."),
    )


def _check_out(out: Path) -> None:
    """Before the wait, not after it."""
    nearest = next(it for it in (out, *out.absolute().parents) if os.path.lexists(it))
    if not (nearest.is_dir() and os.access(nearest, os.R_OK | os.W_OK | os.X_OK)):
        raise InputError(f"{out} cannot be written as a folder. Choose another --out.")
    if out.exists() and not (out / _GRAPHML).is_file() and any(out.iterdir()):
        raise InputError(f"{out} is neither empty nor an earlier report of a network. Choose another --out.")
