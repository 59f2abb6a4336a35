"""A REFI-QDA project, which NVivo, ATLAS.ti and MAXQDA exchange: a zip of one XML file and plain texts.

An entry is a source, a person is a case, and a coder is a user. What a model labelled hangs under a code of
its own. Positions start at 0 and leave out the end.
"""

import re
from collections.abc import Sequence
from importlib.metadata import version
from typing import BinaryIO
from uuid import UUID, uuid5
from xml.etree.ElementTree import Element, SubElement, tostring
from zipfile import ZIP_DEFLATED, ZipFile

from hybrid.review.coding.annotations import Annotations
from hybrid.review.coding.records import Mark, Memo, OnEntry, OnPassage
from hybrid.review.corpus.catalog import RunCorpus
from hybrid.review.corpus.entries import Entry
from hybrid.review.corpus.wording import SOURCES, subject, with_terms
from hybrid.review.markup import timestamp
from hybrid.text import printable

MODEL_LABELLED = "model-labelled"

_NAMESPACE = UUID("5f1c0d3e-8a47-4b6e-9c21-7d2a64e0b913")
_NOT_XML = re.compile("[\ufffe\uffff]")
#: As in the review app.
_COLOURS = (
    "3b82c4",
    "2f9e77",
    "9a6bd0",
    "d9a520",
    "dd6a3a",
    "c9527d",
    "2aa3b5",
    "7f9b2e",
    "8a7460",
    "6674d8",
)
#: In the order that the schema demands.
_PARTS = ("Users", "CodeBook", "Variables", "Cases", "Sources", "Notes")
_VERBS = {"speech": "says", "reasoning": "thinks", "memory": "remembers"}


def write_qdpx(corpus: RunCorpus, entries: Sequence[Entry], file: BinaryIO, *, utf16: bool) -> None:
    """Positions count code points, or with `utf16` two for an emoji or any other beyond U+FFFF."""
    project = _Project(corpus, utf16)
    for entry in entries:
        project.add(entry)
    with ZipFile(file, "w", ZIP_DEFLATED) as archive:
        archive.writestr("project.qde", project.xml())
        for guid, text in project.texts.items():
            archive.writestr(f"sources/{guid}.txt", text)


def _node(parent: Element, tag: str, text: object = None, **attributes: object) -> Element:
    def clean(value: object) -> str:
        return _NOT_XML.sub("\ufffd", printable(str(value)))

    node = SubElement(parent, tag, {name: clean(value) for name, value in attributes.items()})
    node.text = None if text is None else clean(text)
    return node


class _Project:
    def __init__(self, corpus: RunCorpus, utf16: bool) -> None:
        self._corpus, self._utf16 = corpus, utf16
        self.texts: dict[str, str] = {}
        self._parts = {name: Element(name) for name in _PARTS}
        self._codes = _node(self._parts["CodeBook"], "Codes")
        self._made: dict[tuple[object, ...], Element] = {}
        self._appearances: dict[int, list[str]] = {}
        for code in corpus.codings.codes():
            self._code(code.id, by_model=False)

    def add(self, entry: Entry) -> None:
        layers, guid = Annotations.of(self._corpus, entry.key), self._guid(entry.key)
        name = f"{entry.kind} {entry.id}, year {entry.year}, {subject(entry.topic)}"
        source = self._source(self._parts["Sources"], "TextSource", guid, name)
        self.texts[guid], starts = self._text(entry, name)
        spans: list[Mark | Memo] = [
            *layers.marks,
            *layers.suggestions,
            *(it for it in layers.memos if it.passage),
        ]
        for record in spans:
            selection = self._selection(source, record, self.texts[guid], starts[record.passage])
            if isinstance(record, Mark):
                coding = _node(
                    selection, "Coding", guid=self._guid("coding", record.id), **self._stamp(record)
                )
                _node(coding, "CodeRef", targetGUID=self._code(record.code, by_model=record.by_model))
            else:
                self._note(selection, record, f"Memo on {name}", record.text)
        for memo in layers.memos:
            if not memo.passage:
                self._note(source, memo, f"Memo on {name}", memo.text)
        for rating in layers.ratings:
            who = self._corpus.index.person(rating.person_id).name
            told = f"{who} kept to character {rating.score} of 5. {rating.reason}"
            self._note(source, rating, f"Rating ({MODEL_LABELLED}) of {name}", told)
        facts = {"year": entry.year, "law": self._corpus.law_in(entry.year), "topic": entry.topic}
        self._values(source, facts | {"outcome": entry.outcome, "source": ", ".join(entry.sources)})
        for person_id in entry.speakers:
            self._appearances.setdefault(person_id, []).append(guid)

    def xml(self) -> bytes:
        for person_id, sources in self._appearances.items():
            person = self._corpus.index.person(person_id)
            name = f"{person.name} ({person_id})"
            case = _node(self._parts["Cases"], "Case", guid=self._guid("case", person_id), name=name)
            self._values(case, {key: getattr(person, key) for key in ("sex", "birth_year", "tier", "driver")})
            for guid in sources:
                _node(case, "SourceRef", targetGUID=guid)
        root = _node(
            Element(""),
            "Project",
            xmlns="urn:QDA-XML:project:1.0",
            name=self._corpus.name,
            origin=f"hybrid {version('hybrid')}",
        )
        # The schema allows no empty list.
        root.extend(
            part for part in self._parts.values() if len(self._codes if part.tag == "CodeBook" else part)
        )
        _node(
            root,
            "Description",
            " ".join(
                [
                    "These people are simulated.",
                    self._corpus.label,
                    *(f"[{k}] {v}" for k, v in SOURCES.items()),
                ]
            ),
        )
        return bytes(tostring(root, "utf-8", xml_declaration=True))

    def _text(self, entry: Entry, title: str) -> tuple[str, dict[str, int]]:
        """With where each passage starts. Lines end in LF alone, and there is no byte-order mark."""
        text, starts = f"{printable(title)}\n", {}
        for turn in entry.turns:
            who = f"{self._corpus.index.person(turn.speaker_id).name} ({turn.speaker_id})"
            move = with_terms(turn.move, turn.terms)
            text += printable(f"\n{who} [{turn.source}] {move}".rstrip()) + "\n"
            for passage in filter(None, (turn.reasoning, turn.said)):
                text += f"{_VERBS[passage.kind]}: "
                starts[passage.key] = len(text)
                text += f"{passage.text}\n"
        if entry.kind == "conversation":
            outcome = [f"\nOutcome: {with_terms(entry.outcome, entry.terms)}", *entry.changes]
            outcome += self._corpus.background(entry)
            text += printable("\n".join(outcome)) + "\n"
        return text, starts

    def _selection(self, source: Element, record: OnPassage, text: str, offset: int) -> Element:
        start, end = (
            len(text[:at].encode("utf-16-le")) // 2 if self._utf16 else at
            for at in (offset + record.start, offset + record.end)
        )
        where = {"startPosition": start, "endPosition": end, **self._stamp(record)}
        return _node(
            source, "PlainTextSelection", guid=self._guid(record.id), name=record.quote[:80], **where
        )

    def _source(self, parent: Element, tag: str, guid: str, name: str, **more: str) -> Element:
        return _node(parent, tag, guid=guid, name=name, plainTextPath=f"internal://{guid}.txt", **more)

    def _note(self, on: Element, record: OnEntry, name: str, text: str) -> None:
        guid = self._guid("note", record.id)
        self._source(self._parts["Notes"], "Note", guid, name, **self._stamp(record))
        self.texts[guid] = printable(text)
        _node(on, "NoteRef", targetGUID=guid)

    def _stamp(self, record: OnEntry) -> dict[str, str]:
        name = f"{record.by} ({MODEL_LABELLED})" if record.by_model else record.by
        user = self._once(self._parts["Users"], "User", (record.by, record.by_model), name=name, id=name)
        return {
            "creatingUser": user.attrib["guid"],
            "creationDateTime": f"{timestamp(record.at):%Y-%m-%dT%H:%M:%SZ}",
        }

    def _code(self, id_: str, *, by_model: bool) -> str:
        code, parent = next(it for it in self._corpus.codings.codes() if it.id == id_), self._codes
        if by_model:
            parent = self._once(parent, "Code", MODEL_LABELLED, name=MODEL_LABELLED, isCodable="false")
        name = f"{code.name} ({MODEL_LABELLED})" if by_model else code.name
        node = self._once(
            parent, "Code", (id_, by_model), name=name, isCodable="true", color=f"#{_COLOURS[code.colour]}"
        )
        if not len(node):
            _node(node, "Description", code.definition)
        return node.attrib["guid"]

    def _values(self, on: Element, facts: dict[str, object]) -> None:
        for name, value in facts.items():
            kind = "Integer" if isinstance(value, int) else "Text"
            variable = self._once(self._parts["Variables"], "Variable", name, name=name, typeOfVariable=kind)
            holder = _node(on, "VariableValue")
            _node(holder, "VariableRef", targetGUID=variable.attrib["guid"])
            _node(holder, f"{kind}Value", value)

    def _once(self, parent: Element, tag: str, key: object, **attributes: str) -> Element:
        if (tag, key) not in self._made:
            self._made[tag, key] = _node(parent, tag, guid=self._guid(tag, key), **attributes)
        return self._made[tag, key]

    def _guid(self, *parts: object) -> str:
        return str(uuid5(_NAMESPACE, ascii((self._corpus.key, *parts))))
