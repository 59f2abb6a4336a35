"""review, code, export and merge."""

import os
import sys
from enum import StrEnum
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

from typer import Argument, Option

from hybrid.cli.options import BaseUrl, Db, Json, Sets, overrides
from hybrid.cli.terminal import command, counted, dollars, paragraph, say, say_json, suggestions, text
from hybrid.errors import InputError, Paused

if TYPE_CHECKING:
    from hybrid.review.corpus.entries import Entry
    from hybrid.review.corpus.shelf import Volume

Readable = Annotated[
    Path, Argument(metavar="RUN", help="A run's folder or a transcript.", show_default=False)
]
Codebook = Annotated[Path | None, Option(metavar="FILE", help="Codes to add, from a TOML or CSV file.")]
_BUDGET_USD = 1.0
Budget = Annotated[
    float | None,
    Option(
        metavar="USD", min=0, help="The most that this command may spend.", show_default=f"{_BUDGET_USD:g}"
    ),
]
Only = Annotated[
    list[str] | None,
    Option(
        metavar="KEY=VALUE", help="A filter of the search, such as topic=jealousy or sample=50. Repeatable."
    ),
]


class Format(StrEnum):
    csv = "csv"
    parquet = "parquet"
    graphml = "graphml"
    markdown = "markdown"
    qdpx = "qdpx"
    html = "html"
    codings = "codings"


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
    db: Db = None,
) -> None:
    """Read, search, code and compare the dialogue in a local web app. It works offline."""
    import signal
    import threading
    import webbrowser

    from hybrid.review.app.interviews import Interviews
    from hybrid.review.app.server import HOST, listen, make_app, serve
    from hybrid.review.corpus.shelf import opening
    from hybrid.scenario.llm import LLM
    from hybrid.scenario.section import validate

    # So that the copies of transcripts are removed however it is stopped.
    signal.signal(signal.SIGTERM, signal.default_int_handler)
    changes = overrides(sets, model=model, base_url=base_url, budget=budget)
    limit = {"budget_usd": changes.pop("llm.budget_usd", _BUDGET_USD)}
    interviews = Interviews(changes, validate(LLM, limit, "The budget").budget_usd)
    with opening(paths, db) as volumes, listen(port) as listener:
        for volume in volumes:
            interviews.check(volume)
        _use_codebook(volumes, codebook)
        address = f"http://{HOST}:{listener.getsockname()[1]}/"
        say(text("Reviewing ", ", ".join(it.name for it in volumes), " at ", (address, "bold cyan")))
        say(text(("Codes and memos are saved as you make them. Ctrl-C stops it.", "dim")))
        if browser and sys.stdout.isatty() and _has_screen():
            threading.Thread(target=webbrowser.open, args=(address,), daemon=True).start()
        serve(make_app(volumes, interviews), listener)


def code(
    path: Readable,
    model: Annotated[
        str, Option(metavar="M", help="Who suggests. The script is free, and goes by the codebook's cues.")
    ] = "scripted",
    only: Only = None,
    codebook: Codebook = None,
    prompt: Annotated[Path | None, Option(metavar="FILE", help="Your copy of prompts/coding.j2.")] = None,
    budget: Budget = None,
    base_url: BaseUrl = None,
    sets: Sets = None,
    db: Db = None,
    as_json: Json = False,
) -> None:
    """Let a model suggest codes and rate how well personas keep to character. Its labels are kept apart."""
    from dataclasses import asdict
    from statistics import fmean

    from hybrid.cli.progress import Bar
    from hybrid.review.coding.suggesting import suggest_codes
    from hybrid.review.corpus.shelf import opening

    given = overrides(sets, model=model, base_url=base_url, budget=budget)
    changes = {"llm.budget_usd": _BUDGET_USD} | given
    with opening([path], db) as volumes, Bar() as bar:
        _use_codebook(volumes, codebook)
        entries = [entry for entry in _chosen(volumes[0], only or []) if entry.passages]
        if not entries:
            raise InputError(f"{path} has no dialogue that fits. Widen --only, or use a run with personas.")
        try:
            done = suggest_codes(volumes[0], entries, changes, prompt, bar)
        except Paused as pause:
            raise Paused(
                f"{pause}\nTo resume, give this command again. No reply is paid for twice."
            ) from None
    mean = fmean(done.scores) if done.scores else None
    if as_json:
        counts = {key: value for key, value in asdict(done).items() if key != "scores"}
        return say_json({"label": "model-labelled", "model": model, **counts, "mean_consistency": mean})
    how = "the codebook's cues alone, with no model and no rating" if model == "scripted" else model
    lines = [
        f"{counted(done.suggestions, 'code')} suggested in {_entries(done.entries)}, by {how}.",
        mean and f"Personas kept to character {mean:.1f} of 5, over {counted(len(done.scores), 'rating')}.",
        done.misquoted and f"Left out, as the words quoted are not in the passage: {done.misquoted}.",
        done.unusable and f"Entries with no usable reply: {done.unusable}.",
        done.llm["live_calls"]
        and f"{counted(done.llm['live_calls'], 'call')}, {dollars(done.llm['cost_usd'])}.",
        "These are model-labelled, and are kept apart from coders' work.",
    ]
    return say(
        *map(paragraph, filter(None, lines)), *suggestions("Next", [(command("review", path), "read them")])
    )


def export(
    path: Readable,
    form: Annotated[Format, Option("--format", case_sensitive=False, show_default=False)],
    out: Annotated[
        Path, Option(metavar="PATH", help="A new file; for csv and parquet, a folder.", show_default=False)
    ],
    only: Only = None,
    year: Annotated[int | None, Option(metavar="Y", help="For graphml.", show_default="the last")] = None,
    utf16: Annotated[bool, Option("--utf16", help="For qdpx: an emoji counts as two positions.")] = False,
    db: Db = None,
    as_json: Json = False,
) -> None:
    """Write a run's tables, network, dialogue or codings for other programs and for colleagues."""
    from hybrid.review import exports
    from hybrid.review.corpus.shelf import opening

    flags = {
        "--only": (only, exports.READABLE),
        "--year": (year is not None, ["graphml"]),
        "--utf16": (utf16, ["qdpx"]),
    }
    for flag, (given, forms) in flags.items():
        if given and form not in forms:
            raise InputError(f"{flag} is only for --format {', '.join(forms)}. Leave it out.")
    if out.exists() and (form in exports.SUFFIXES or not out.is_dir() or any(out.iterdir())):
        raise InputError(f"{out} exists, and no export overwrites anything. Choose another --out.")
    with opening([path], db) as (volume,):
        entries = _chosen(volume, only) if only else exports.annotated_or_spoken(volume)
        files = exports.export(volume, form.value, out, entries, year=year, utf16=utf16)
    held = len(entries) if form in exports.READABLE else None
    if as_json:
        return say_json({"format": form.value, "files": list(map(str, files)), "entries": held})
    what = counted(len(files), "file") if held is None else _entries(held)
    return say(text(f"Wrote {what} to ", (out, "cyan")))


def merge(
    path: Readable,
    files: Annotated[list[Path], Argument(metavar="FILE...", help="From `export --format codings`.")],
    db: Db = None,
    as_json: Json = False,
) -> None:
    """Add the codings that were made in another copy of a run. Nothing is overwritten."""
    from hybrid.review.coding import exchange
    from hybrid.review.corpus.shelf import opening
    from hybrid.scenario.files import read_text

    with opening([path], db) as (volume,):
        added = sum(exchange.merge(volume, read_text(file), str(file)) for file in files)
    return say_json({"added": added}) if as_json else say(text(f"Merged {counted(added, 'new record')}."))


def _entries(count: int) -> str:
    return counted(count, "entry", "entries")


def _chosen(volume: "Volume", only: list[str]) -> "list[Entry]":
    from hybrid.review.corpus.sampling import select
    from hybrid.review.corpus.search import Filters, check, search

    if bare := [each for each in only if "=" not in each]:
        raise InputError(f"--only {bare[0]} should be KEY=VALUE, such as topic=jealousy or q={bare[0]}.")
    filters = Filters.parse(dict(each.split("=", 1) for each in only), "--only")
    check(volume, filters)
    return [hit.entry for hit in select(search([volume], filters), filters).hits]


def _use_codebook(volumes: "list[Volume]", path: Path | None) -> None:
    from hybrid.review.coding.codebooks import read_codebook
    from hybrid.review.coding.editing import import_codebook, share_codebook

    share_codebook(volumes)
    if path:
        import_codebook(volumes[0], read_codebook(path))
        share_codebook(volumes)


def _has_screen() -> bool:
    """Without one, Python would start a text browser in this terminal."""
    return sys.platform != "linux" or bool(os.environ.get("DISPLAY") or os.environ.get("WAYLAND_DISPLAY"))
