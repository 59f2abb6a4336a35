"""The pages and acts of coding."""

from collections import Counter
from collections.abc import Sequence
from statistics import fmean
from typing import Any, TypeVar, get_args
from urllib.parse import quote

from starlette.responses import Response

from hybrid.errors import InputError
from hybrid.review.app.request_context import BLIND, CODER, RequestContext
from hybrid.review.coding import editing
from hybrid.review.coding.codebooks import Definition
from hybrid.review.coding.records import Code, Mark, Memo, Name, Rating
from hybrid.review.coding.statistics import CodingStatistics, Grouping, Unit
from hybrid.scenario.section import Section, validate

T = TypeVar("T")

_YEAR_SECONDS = 365 * 24 * 3600
_MOST_MEMOS = 200


class _Coder(Section):
    name: Name


def identify(ctx: RequestContext) -> Response:
    """A name is a label, and no password."""
    response = ctx.done()
    name = (
        quote(validate(_Coder, {"name": ctx.text("name")}, "The coder").name)
        if "name" in ctx.fields
        else None
    )
    for cookie, value in {CODER: name, BLIND: ctx.fields.get("blind")}.items():
        if value is not None:
            response.set_cookie(cookie, value, _YEAR_SECONDS, httponly=True, samesite="lax")
    return response


def _coder(ctx: RequestContext) -> str:
    """A form names the coder whom its page showed, whatever name another tab has taken since."""
    if not ctx.text("coder").strip():
        raise InputError("Give your name as a coder first, at the top of the page.")
    return validate(_Coder, {"name": ctx.text("coder")}, "The coder").name


def _where(ctx: RequestContext) -> dict[str, Any]:
    span = {"passage": ctx.text("passage"), "start": ctx.number("start", 0), "end": ctx.number("end", 0)}
    return span | {"blind": ctx.blind}


def add_mark(ctx: RequestContext) -> Response:
    corpus, where = ctx.corpus(), _where(ctx)
    if suggestion := corpus.codings.get(Mark, ctx.text("suggestion")):
        where["adopted_from"] = suggestion.by
    entry = ctx.request.path_params["entry"]
    corpus.codings.write(editing.mark(corpus, _coder(ctx), entry, ctx.text("code"), **where))
    return ctx.done()


def save_memo(ctx: RequestContext) -> Response:
    corpus, coder, text = ctx.corpus(), _coder(ctx), ctx.text("text")
    if ctx.text("id"):
        editing.reword_memo(corpus, coder, ctx.text("id"), text)
    else:
        corpus.codings.write(
            editing.memo(corpus, coder, ctx.request.path_params["entry"], text, **_where(ctx))
        )
    return ctx.done()


def set_read(ctx: RequestContext) -> Response:
    corpus, entry = ctx.corpus(), ctx.request.path_params["entry"]
    corpus.codings.write(editing.reading(corpus, _coder(ctx), entry, read=ctx.text("read") == "1"))
    return ctx.done()


def remove(ctx: RequestContext) -> Response:
    editing.set_removed(ctx.corpus(), _coder(ctx), ctx.text("id"), removed=not ctx.text("restore"))
    return ctx.done()


def save_code(ctx: RequestContext) -> Response:
    definition = validate(Definition, {name: ctx.text(name) for name in Definition.model_fields}, "The code")
    editing.define(ctx.corpora[0], _coder(ctx), definition, ctx.text("id"), ctx.number("seen_at", 0))
    return ctx.done()


def codebook(ctx: RequestContext) -> Response:
    codings = ctx.corpora[0].codings
    marks = [mark for corpus in ctx.corpora for mark in corpus.codings.marks(by_model=False)]
    return ctx.page(
        "codebook",
        codes=codings.codes(),
        removed=codings.removed(Code),
        versions=sorted((it for it in codings.history if isinstance(it, Code)), key=lambda code: -code.at),
        uses=Counter(mark.code for mark in marks if ctx.only_coder in (None, mark.by)),
    )


def memos(ctx: RequestContext) -> Response:
    found = [
        (corpus, memo)
        for corpus in ctx.corpora
        for memo in corpus.codings.standing(Memo)
        if ctx.only_coder in (None, memo.by)
    ]
    gone = [
        (corpus, it) for corpus in ctx.corpora for it in corpus.codings.removed(Memo) if it.by == ctx.coder
    ]
    latest = sorted(found, key=lambda it: -it[1].at)[:_MOST_MEMOS]
    return ctx.page("memos", memos=latest, total=len(found), removed=gone)


def counts(ctx: RequestContext) -> Response:
    ctx.require_sight()
    work, by = CodingStatistics.of(ctx.corpora), _one_of(ctx, "by", get_args(Grouping))
    whose = work.coder(ctx.text("coder"))
    scores: dict[tuple[str, str], list[int]] = {}
    for corpus in ctx.corpora:
        for rating in corpus.codings.standing(Rating):
            scores.setdefault((rating.by, corpus.name), []).append(rating.score)
    return ctx.page(
        "counts",
        work=work,
        whose=whose,
        by=by,
        groupings=get_args(Grouping),
        codes=ctx.corpora[0].codings.codes(),
        counts=work.counts([whose] if whose else work.people, by),
        ratings=[(*key, len(each), fmean(each), Counter(each)) for key, each in scores.items()],
    )


def agreement(ctx: RequestContext) -> Response:
    ctx.require_sight()
    work, unit = CodingStatistics.of(ctx.corpora), _one_of(ctx, "unit", get_args(Unit))
    if len(work.coders) < 2:
        return ctx.page("agreement", work=work)
    pair = (work.coder(ctx.text("first")) or work.coders[0], work.coder(ctx.text("second")) or work.coders[1])
    rows = work.agreement(ctx.corpora[0].codings.codes(), pair, unit)
    return ctx.page("agreement", work=work, pair=pair, unit=unit, rows=rows)


def _one_of(ctx: RequestContext, name: str, options: Sequence[T]) -> T:
    return next((option for option in options if option == ctx.text(name)), options[0])
