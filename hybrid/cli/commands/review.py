"""hybrid review"""

import os
import sys
from pathlib import Path
from typing import Annotated

from typer import Argument, Option

from hybrid.cli.indicator import INDICATOR, doing
from hybrid.cli.options import BaseUrl, Db, Sets, overrides
from hybrid.cli.review_options import BUDGET_USD, Budget, Codebook, SearchModel, loaded_search, use_codebook
from hybrid.cli.terminal import say, text


def review(
    paths: Annotated[list[Path], Argument(metavar="RUN...", help="Runs' folders or transcripts.")],
    port: Annotated[
        int | None, Option(metavar="P", min=0, max=65535, show_default="8765, or any that is free")
    ] = None,
    codebook: Codebook = None,
    model: Annotated[
        str | None, Option(metavar="M", help="A model that the interview box may be told to pay.")
    ] = None,
    budget: Budget = None,
    base_url: BaseUrl = None,
    sets: Sets = None,
    browser: Annotated[bool, Option(help="Open a browser, when run from a terminal.")] = True,
    search_model: SearchModel = None,
    db: Db = None,
) -> None:
    """Read, search, code and compare the dialogue in a local web app. It works offline."""
    import signal
    import threading
    import webbrowser

    from hybrid.review.app.interviews import Interviews
    from hybrid.review.app.server import HOST, listen, make_app, serve
    from hybrid.review.corpus.catalog import open_runs
    from hybrid.scenario.llm import LLM
    from hybrid.scenario.section import validate

    # So that the copies of transcripts are removed however it is stopped.
    signal.signal(signal.SIGTERM, signal.default_int_handler)
    changes = overrides(sets, model=model, base_url=base_url, budget=budget)
    limit = {"budget_usd": changes.pop("llm.budget_usd", BUDGET_USD)}
    interviews = Interviews(changes, validate(LLM, limit, "The budget").budget_usd)
    meaning = loaded_search(search_model) if search_model else None
    doing("Reading the dialogue")
    with open_runs(paths, db) as corpora, listen(port) as listener:
        for corpus in corpora:
            interviews.check(corpus)
        use_codebook(corpora, codebook)
        address = f"http://{HOST}:{listener.getsockname()[1]}/"
        say(text("Reviewing ", ", ".join(it.name for it in corpora), " at ", (address, "bold cyan")))
        say(text(("Codes and memos are saved as you make them. Ctrl-C stops it.", "dim")))
        if browser and sys.stdout.isatty() and _has_screen():
            threading.Thread(target=webbrowser.open, args=(address,), daemon=True).start()
        with INDICATOR.hidden():
            serve(make_app(corpora, interviews, meaning), listener)


def _has_screen() -> bool:
    """Without one, Python would start a text browser in this terminal."""
    return sys.platform != "linux" or bool(os.environ.get("DISPLAY") or os.environ.get("WAYLAND_DISPLAY"))
