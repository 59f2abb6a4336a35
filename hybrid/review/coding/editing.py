"""What a coder does. Each act is checked against the run, and is on disk when it returns."""

from collections.abc import Iterable, Sequence
from secrets import token_hex
from typing import Any

from hybrid.errors import InputError
from hybrid.review.coding.codebooks import FROM_FILE, MOST_CODES, Definition, code_id
from hybrid.review.coding.records import Code, Mark, Memo, OnPassage, Reading, Record, id_of
from hybrid.review.coding.store import R
from hybrid.review.corpus.catalog import Missing, RunCorpus
from hybrid.scenario.section import validate


class Conflict(InputError):
    """Somebody else changed it first."""


def share_codebook(corpora: Sequence[RunCorpus]) -> None:
    """Runs that are open together have one codebook, so that their counts compare."""
    known = [code for corpus in corpora for code in corpus.codings.code_versions()]
    for corpus in corpora if len(corpora) > 1 else ():
        own = {code.id: code.at for code in corpus.codings.code_versions()}
        lacking = [code for code in known if code.at > own.get(code.id, -1)]
        if lacking and corpus.codings.file.writable:
            corpus.codings.add(lacking)


def import_codebook(corpus: RunCorpus, definitions: Iterable[Definition]) -> None:
    """Add the codes, and reword those of the same name. On a run with none, they replace the starter."""
    codings, stored = corpus.codings, corpus.codings.code_versions()
    # Naming the same file again must not undo what coders have changed since.
    taken = [it for it in codings.history if isinstance(it, Code) and it.by == FROM_FILE]
    known = {(it.name, it.definition, it.cues) for it in taken}
    new = [it for it in definitions if (it.name, it.definition, it.cues) not in known]
    codes = [_code(stored, each, FROM_FILE, added) for added, each in enumerate(new)]
    if len({code.id for code in (*stored, *codes) if not code.removed}) > MOST_CODES:
        raise InputError(f"A codebook holds at most {MOST_CODES} codes, which these would pass. Remove some.")
    if not stored:
        codings.add(code.model_copy(update={"at": 1}) for code in codes)
    elif codes:
        codings.write(*codes)


def define(corpus: RunCorpus, by: str, definition: Definition, id_: str = "", seen_at: int = 0) -> None:
    """Add a code, or change one that is still as it was at `seen_at`."""
    codes = corpus.codings.codes()
    same = next((code for code in codes if code.name.casefold() == definition.name.casefold()), None)
    if same and same.id != id_:
        raise Conflict(f"There is already a code named {same.name!r}. Change that one, or use another name.")
    if not id_:
        if len(codes) >= MOST_CODES:
            raise InputError(f"A codebook holds at most {MOST_CODES} codes. Remove one.")
        corpus.codings.write(_code(corpus.codings.code_versions() or codes, definition, by))
        return
    old = _standing_code(corpus, id_)
    if old.at != seen_at:
        theirs = f"{old.name}: {old.definition}"
        raise Conflict(f"{old.by} has meanwhile changed this code to {theirs!r}. Save again to replace that.")
    corpus.codings.write(_revised(old, by=by, **dict(definition)))


def set_removed(corpus: RunCorpus, by: str, id_: str, *, removed: bool) -> None:
    """Anybody may remove a code or bring it back. A mark or a memo is its coder's own."""
    codings = corpus.codings
    record: Record | None = codings.get(Mark, id_) or codings.get(Memo, id_) or codings.get(Code, id_)
    record = record or _standing_code(corpus, id_)
    if isinstance(record, OnPassage) and (record.by != by or record.by_model):
        raise InputError(f"That is {record.by}'s, and nobody else can remove it.")
    others = {code.name.casefold() for code in codings.codes() if code.id != id_}
    if isinstance(record, Code) and not removed and record.name.casefold() in others:
        raise Conflict(f"Another code is now named {record.name!r}. Rename that one first.")
    codings.write(_revised(record, by=by, removed=removed))


def mark(corpus: RunCorpus, by: str, entry: str, code: str, **where: Any) -> Mark:
    """`where` has the passage, the start and the end, and anything else that a mark holds."""
    _standing_code(corpus, code)
    span = _span(corpus, entry, where)
    id_ = id_of(
        "mark", by, bool(where.get("by_model")), entry, code, span["passage"], span["start"], span["end"]
    )
    return validate(Mark, span | {"id": id_, "by": by, "entry": entry, "code": code}, "The coding")


def memo(corpus: RunCorpus, by: str, entry: str, text: str, **where: Any) -> Memo:
    corpus.entry(entry)
    span = _span(corpus, entry, where) if where.get("passage") else {"blind": where.get("blind", False)}
    return validate(Memo, span | {"id": token_hex(8), "by": by, "entry": entry, "text": text}, "The memo")


def reword_memo(corpus: RunCorpus, by: str, id_: str, text: str) -> None:
    old = corpus.codings.get(Memo, id_)
    if old is None or old.by != by:
        raise InputError("Only a memo of your own can be changed.")
    corpus.codings.write(_revised(old, text=text))


def reading(corpus: RunCorpus, by: str, entry: str, *, read: bool = True, by_model: bool = False) -> Reading:
    corpus.entry(entry)
    id_ = id_of("reading", by, by_model, entry)
    fields = {"id": id_, "by": by, "entry": entry, "removed": not read, "by_model": by_model}
    return validate(Reading, fields, "The reading")


def _span(corpus: RunCorpus, entry: str, where: dict[str, Any]) -> dict[str, Any]:
    passage, start, end = corpus.entry(entry).passage(where["passage"]), where["start"], where["end"]
    if passage is None or not 0 <= start < end <= len(passage.text):
        raise InputError("The selection is not within one passage. Select some words of one, and try again.")
    return where | {"quote": passage.text[start:end]}


def _standing_code(corpus: RunCorpus, id_: str) -> Code:
    if code := next((code for code in corpus.codings.codes() if code.id == id_), None):
        return code
    raise Missing("That code is not in the codebook, or was removed meanwhile. Reload the page.")


def _code(known: Sequence[Code], definition: Definition, by: str, added: int = 0) -> Code:
    """Under the id and in the place of the code of that name, if there is or was one."""
    name = definition.name.casefold()
    for code in sorted(known, key=lambda code: code.removed):
        if code.name.casefold() == name:
            return _revised(code, by=by, removed=False, **dict(definition))
    id_, order = code_id(name), max((code.order + 1 for code in known), default=0) + added
    # A code that was renamed keeps the id of its first name.
    id_ = token_hex(8) if any(code.id == id_ for code in known) else id_
    return validate(Code, {"id": id_, "by": by, "order": order, **dict(definition)}, "The code")


def _revised(record: R, **changes: Any) -> R:
    return validate(type(record), dict(record) | changes, f"The {record.kind}")
