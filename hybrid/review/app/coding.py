"""The pages and acts of coding."""

from collections import Counter
from collections.abc import Sequence
from statistics import fmean
from typing import Any, TypeVar, get_args
from urllib.parse import quote

from starlette.responses import Response

from hybrid.errors import InputError
from hybrid.review.app.visit import BLIND, CODER, Visit
from hybrid.review.coding import editing
from hybrid.review.coding.codebooks import Definition
from hybrid.review.coding.records import Code, Mark, Memo, Name, Rating
from hybrid.review.coding.tallies import Grouping, Unit, Work
from hybrid.scenario.section import Section, validate

T = TypeVar("T")

_YEAR_SECONDS = 365 * 24 * 3600
_MOST_MEMOS = 200


class _Coder(Section):
    name: Name


def identify(visit: Visit) -> Response:
    """A name is a label, and no password."""
    response = visit.done()
    name = (
        quote(validate(_Coder, {"name": visit.text("name")}, "The coder").name)
        if "name" in visit.fields
        else None
    )
    for cookie, value in {CODER: name, BLIND: visit.fields.get("blind")}.items():
        if value is not None:
            response.set_cookie(cookie, value, _YEAR_SECONDS, httponly=True, samesite="lax")
    return response


def _coder(visit: Visit) -> str:
    """A form names the coder whom its page showed, whatever name another tab has taken since."""
    if not visit.text("coder").strip():
        raise InputError("Give your name as a coder first, at the top of the page.")
    return validate(_Coder, {"name": visit.text("coder")}, "The coder").name


def _where(visit: Visit) -> dict[str, Any]:
    span = {
        "passage": visit.text("passage"),
        "start": visit.number("start", 0),
        "end": visit.number("end", 0),
    }
    return span | {"blind": visit.blind}


def add_mark(visit: Visit) -> Response:
    volume, where = visit.volume(), _where(visit)
    if suggestion := volume.notebook.get(Mark, visit.text("suggestion")):
        where["adopted_from"] = suggestion.by
    entry = visit.request.path_params["entry"]
    volume.notebook.write(editing.mark(volume, _coder(visit), entry, visit.text("code"), **where))
    return visit.done()


def save_memo(visit: Visit) -> Response:
    volume, coder, text = visit.volume(), _coder(visit), visit.text("text")
    if visit.text("id"):
        editing.reword_memo(volume, coder, visit.text("id"), text)
    else:
        volume.notebook.write(
            editing.memo(volume, coder, visit.request.path_params["entry"], text, **_where(visit))
        )
    return visit.done()


def set_read(visit: Visit) -> Response:
    volume, entry = visit.volume(), visit.request.path_params["entry"]
    volume.notebook.write(editing.reading(volume, _coder(visit), entry, read=visit.text("read") == "1"))
    return visit.done()


def remove(visit: Visit) -> Response:
    editing.set_removed(visit.volume(), _coder(visit), visit.text("id"), removed=not visit.text("restore"))
    return visit.done()


def save_code(visit: Visit) -> Response:
    definition = validate(
        Definition, {name: visit.text(name) for name in Definition.model_fields}, "The code"
    )
    editing.define(visit.volumes[0], _coder(visit), definition, visit.text("id"), visit.number("seen_at", 0))
    return visit.done()


def codebook(visit: Visit) -> Response:
    notebook = visit.volumes[0].notebook
    marks = [mark for volume in visit.volumes for mark in volume.notebook.marks(by_model=False)]
    return visit.page(
        "codebook",
        codes=notebook.codes(),
        removed=notebook.removed(Code),
        versions=sorted((it for it in notebook.history if isinstance(it, Code)), key=lambda code: -code.at),
        uses=Counter(mark.code for mark in marks if visit.only_coder in (None, mark.by)),
    )


def memos(visit: Visit) -> Response:
    found = [
        (volume, memo)
        for volume in visit.volumes
        for memo in volume.notebook.standing(Memo)
        if visit.only_coder in (None, memo.by)
    ]
    gone = [
        (volume, it)
        for volume in visit.volumes
        for it in volume.notebook.removed(Memo)
        if it.by == visit.coder
    ]
    latest = sorted(found, key=lambda it: -it[1].at)[:_MOST_MEMOS]
    return visit.page("memos", memos=latest, total=len(found), removed=gone)


def counts(visit: Visit) -> Response:
    visit.require_sight()
    work, by = Work.of(visit.volumes), _one_of(visit, "by", get_args(Grouping))
    whose = work.coder(visit.text("coder"))
    scores: dict[tuple[str, str], list[int]] = {}
    for volume in visit.volumes:
        for rating in volume.notebook.standing(Rating):
            scores.setdefault((rating.by, volume.name), []).append(rating.score)
    return visit.page(
        "counts",
        work=work,
        whose=whose,
        by=by,
        groupings=get_args(Grouping),
        codes=visit.volumes[0].notebook.codes(),
        counts=work.counts([whose] if whose else work.people, by),
        ratings=[(*key, len(each), fmean(each), Counter(each)) for key, each in scores.items()],
    )


def agreement(visit: Visit) -> Response:
    visit.require_sight()
    work, unit = Work.of(visit.volumes), _one_of(visit, "unit", get_args(Unit))
    if len(work.coders) < 2:
        return visit.page("agreement", work=work)
    pair = (
        work.coder(visit.text("first")) or work.coders[0],
        work.coder(visit.text("second")) or work.coders[1],
    )
    rows = work.agreement(visit.volumes[0].notebook.codes(), pair, unit)
    return visit.page("agreement", work=work, pair=pair, unit=unit, rows=rows)


def _one_of(visit: Visit, name: str, options: Sequence[T]) -> T:
    return next((option for option in options if option == visit.text(name)), options[0])
