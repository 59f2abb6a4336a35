"""Files in and out: exports, codebooks and other coders' codings."""

import shutil
from collections.abc import Iterator
from contextlib import closing, contextmanager
from pathlib import Path
from tempfile import TemporaryDirectory
from urllib.parse import quote

from starlette.concurrency import run_in_threadpool
from starlette.responses import PlainTextResponse, Response

from hybrid.errors import InputError
from hybrid.review.app.request_context import RequestContext
from hybrid.review.coding.codebooks import read_codebook
from hybrid.review.coding.editing import import_codebook
from hybrid.review.coding.exchange import merge
from hybrid.review.corpus.catalog import RunCorpus
from hybrid.review.corpus.sampling import select
from hybrid.review.corpus.search import Filters, search
from hybrid.review.exports import FORMATS, SUFFIXES, annotated_or_spoken, export
from hybrid.scenario.files import read_text


def exports(ctx: RequestContext) -> Response:
    return ctx.page("export", asked=ctx.fields)


async def download(ctx: RequestContext) -> Response:
    """A blind coder can still hand in their codings."""
    corpus, form, given = ctx.corpus(), ctx.text("format"), dict(ctx.request.query_params)
    if form not in FORMATS:
        raise InputError(f"The format should be one of {', '.join(FORMATS)}.")
    if form != "codings":
        ctx.require_sight()
    entries = annotated_or_spoken(corpus)
    if given:
        # A sample is drawn over all the open runs, as it was for the reader.
        filters = Filters.parse(given, "The search")
        entries = [
            it.entry for it in select(search(ctx.corpora, filters), filters).hits if it.corpus is corpus
        ]

    def make() -> bytes:
        with TemporaryDirectory(prefix="hybrid-") as folder, closing(RunCorpus(corpus.location)) as own:
            own.name, out = corpus.name, Path(folder) / "export"
            export(own, form, out, entries, utf16=bool(ctx.text("utf16")))
            return Path(shutil.make_archive(str(out), "zip", out) if out.is_dir() else out).read_bytes()

    name = ctx.name(corpus) + ("-codings" * (form == "codings")) + SUFFIXES.get(form, f"-{form}.zip")
    headers = {
        "content-disposition": f"attachment; filename*=UTF-8''{quote(name, safe='', errors='replace')}"
    }
    return Response(await run_in_threadpool(make), headers=headers, media_type="application/octet-stream")


def merge_codings(ctx: RequestContext) -> Response:
    with _uploaded(ctx) as path:
        added = merge(ctx.corpus(), read_text(path), str(path))
    return PlainTextResponse(f"Merged. New records: {added}.")


def add_codebook(ctx: RequestContext) -> Response:
    with _uploaded(ctx) as path:
        definitions = read_codebook(path)
    import_codebook(ctx.corpora[0], definitions)
    return PlainTextResponse(f"Codes read: {len(definitions)}.")


@contextmanager
def _uploaded(ctx: RequestContext) -> Iterator[Path]:
    """The body as a file, so that it is read like any other. Errors call it by the reader's name for it."""
    with TemporaryDirectory(prefix="hybrid-") as folder:
        path = Path(folder) / ("upload.toml" if ctx.text("name").lower().endswith(".toml") else "upload")
        path.write_bytes(ctx.body)
        try:
            yield path
        except InputError as error:
            raise InputError(str(error).replace(str(path), ctx.text("name") or "The file")) from None
