"""What review, code, export and merge share."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated

from typer import Argument, Option

from hybrid.cli.terminal import counted
from hybrid.errors import InputError

if TYPE_CHECKING:
    from hybrid.review.corpus.catalog import RunCorpus
    from hybrid.review.corpus.entries import Entry

Readable = Annotated[
    Path, Argument(metavar="RUN", help="A run's folder or a transcript.", show_default=False)
]
Codebook = Annotated[Path | None, Option(metavar="FILE", help="Codes to add, from a TOML or CSV file.")]
BUDGET_USD = 1.0
Budget = Annotated[
    float | None,
    Option(
        metavar="USD", min=0, help="The most that this command may spend.", show_default=f"{BUDGET_USD:g}"
    ),
]
Only = Annotated[
    list[str] | None,
    Option(
        metavar="KEY=VALUE", help="A filter of the search, such as topic=jealousy or sample=50. Repeatable."
    ),
]


def count_entries(count: int) -> str:
    return counted(count, "entry", "entries")


def chosen_entries(corpus: "RunCorpus", only: list[str]) -> "list[Entry]":
    from hybrid.review.corpus.sampling import select
    from hybrid.review.corpus.search import Filters, check, search

    if bare := [each for each in only if "=" not in each]:
        raise InputError(f"--only {bare[0]} should be KEY=VALUE, such as topic=jealousy or q={bare[0]}.")
    filters = Filters.parse(dict(each.split("=", 1) for each in only), "--only")
    check(corpus, filters)
    return [hit.entry for hit in select(search([corpus], filters), filters).hits]


def use_codebook(corpora: "list[RunCorpus]", path: Path | None) -> None:
    from hybrid.review.coding.codebooks import read_codebook
    from hybrid.review.coding.editing import import_codebook, share_codebook

    share_codebook(corpora)
    if path:
        import_codebook(corpora[0], read_codebook(path))
        share_codebook(corpora)
