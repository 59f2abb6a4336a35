"""What review, code, export and merge share."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated

from typer import Argument, Option

from hybrid.cli.indicator import doing
from hybrid.cli.terminal import paragraph, say
from hybrid.errors import InputError, suggest
from hybrid.text import counted

if TYPE_CHECKING:
    from hybrid.review.coding.segments import CodedPassage
    from hybrid.review.corpus.catalog import RunCorpus
    from hybrid.review.corpus.entries import Entry
    from hybrid.review.meaning.ranking import MeaningSearch

Readable = Annotated[
    Path, Argument(metavar="RUN", help="A run's folder or a transcript.", show_default=False)
]
Codebook = Annotated[
    Path | None, Option(metavar="FILE", help="Codes to add, from TOML, CSV, Excel or REFI-QDA (.qdc).")
]
SearchModel = Annotated[
    str | None,
    Option(metavar="NAME", help="For search by meaning: an ONNX model on Hugging Face, or its folder."),
]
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


def chosen_entries(corpus: "RunCorpus", only: list[str], search_model: str | None = None) -> "list[Entry]":
    from hybrid.review.corpus.filters import Filters
    from hybrid.review.corpus.sampling import select
    from hybrid.review.corpus.search import check, search

    filters = Filters.parse(_filters(only), "--only")
    check(corpus, filters, [filters.kind])
    hits = search([corpus], filters)
    if filters.is_ranked:
        meaning = loaded_search(search_model)
        doing("Embedding the dialogue")
        meaning.prepare([corpus], filters)
        meaning.job.wait()
        hits = meaning.rank([corpus], hits, filters)
    return [hit.entry for hit in select(hits, filters).hits]


def chosen_segments(corpus: "RunCorpus", only: list[str]) -> "list[CodedPassage]":
    from hybrid.review.coding.counts import coders_of
    from hybrid.review.coding.segments import SegmentFilters, coded_passages
    from hybrid.review.corpus.entries import KINDS
    from hybrid.review.corpus.search import check

    filters = SegmentFilters.parse(_filters(only), "--only")
    check(corpus, filters, [filters.kind] if filters.kind else KINDS)
    if filters.coder not in ("", *(coders := list(map(str, coders_of([corpus]))))) and coders:
        raise InputError(f"--only: there is no coder {filters.coder!r}. {suggest(filters.coder, coders)}")
    return coded_passages([corpus], filters)


def loaded_search(name: str | None) -> "MeaningSearch":
    """It says so before it downloads the model."""
    from hybrid.review.meaning.models import DEFAULT_MODEL, EmbeddingModel
    from hybrid.review.meaning.ranking import MeaningSearch

    meaning = MeaningSearch(EmbeddingModel(name or DEFAULT_MODEL))
    if meaning.needs_download:
        say(paragraph(meaning.model.download_notice, " Downloading it now. Ctrl-C stops that."), stderr=True)
    doing("Loading the search model")
    meaning.load(download=True)
    return meaning


def _filters(only: list[str]) -> dict[str, str]:
    """A filter that is given twice keeps what fits either value, if it can hold several."""
    from hybrid.review.coding.segments import SegmentFilters

    if bare := [each for each in only if "=" not in each]:
        raise InputError(f"--only {bare[0]} should be KEY=VALUE, such as topic=jealousy or q={bare[0]}.")
    given: dict[str, str] = {}
    for key, value in (each.split("=", 1) for each in only):
        adds = key in given and (SegmentFilters.is_list(key) or key in ("person", "code", "suggested"))
        given[key] = f"{given[key]},{value}" if adds else value
    return given


def use_codebook(corpora: "list[RunCorpus]", path: Path | None) -> None:
    from hybrid.review.coding.codebook_editing import import_codebook, share_codebook
    from hybrid.review.coding.codebooks import read_codebook

    share_codebook(corpora)
    if path:
        import_codebook(corpora[0], read_codebook(path))
        share_codebook(corpora)
