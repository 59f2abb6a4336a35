"""A survey's answers, summed up and written out."""

import csv
from collections import Counter
from pathlib import Path
from statistics import fmean, stdev
from typing import Any

from rich.console import RenderableType

from hybrid.cli.dialogue_output import mark
from hybrid.cli.run_output import number
from hybrid.cli.terminal import columns, text
from hybrid.errors import InputError
from hybrid.minds.interviews.interviewer import SurveyResponse
from hybrid.minds.interviews.questionnaires import Questionnaire
from hybrid.text import inert

_COLUMNS = (
    "questionnaire",
    "year",
    "person_id",
    "name",
    "source",
    "total",
    "band",
    "item",
    "question",
    "answer",
)


def tally(form: Questionnaire, sheets: list[SurveyResponse]) -> dict[str, Any]:
    """Fallbacks are counted, and are in no mean."""
    scores = [sheet.score for sheet in sheets if sheet.score]
    totals, bands = [score.total for score in scores], Counter(score.band for score in scores)
    return {
        "name": form.name,
        "title": form.title,
        "range": [form.points[0] * len(form.items), form.points[-1] * len(form.items)],
        "answered": len(scores),
        "fallbacks": len(sheets) - len(scores),
        "mean": fmean(totals) if totals else None,
        "sd": stdev(totals) if len(totals) > 1 else None,
        "bands": {band.label: bands[band.label] for band in form.bands},
        "sources": sorted({sheet.source for sheet in sheets}),
        "sheets": [_plain(sheet) | {"answers": sheet.answers} for sheet in sheets],
    }


def table(results: list[dict[str, Any]]) -> RenderableType:
    rows = [
        (
            text(each["title"], *map(mark, each["sources"]), (_bands(each), "dim")),
            text(each["answered"]),
            text(each["fallbacks"]),
            text((number(each["mean"], ".1f"), "bold")),
            text(number(each["sd"], ".1f")),
            text("{} to {}".format(*each["range"])),
        )
        for each in results
    ]
    titles = ("", "answered", "unusable", "mean", "sd", "scale")
    return columns(rows, "wrap", "right", "right", "right", "right", "right", header=titles)


def write_csv(
    path: Path, filled: list[tuple[Questionnaire, list[SurveyResponse]]], names: dict[int, str]
) -> None:
    """One row an answer. The byte-order mark tells spreadsheets that it is UTF-8."""
    try:
        with path.open("x", encoding="utf-8-sig", newline="") as file:
            writer = csv.DictWriter(file, _COLUMNS)
            writer.writeheader()
            for form, sheets in filled:
                for sheet in sheets:
                    who = _plain(sheet) | {
                        "questionnaire": form.name,
                        "year": sheet.year,
                        "name": names[sheet.person_id],
                    }
                    answers = sheet.answers or [""] * len(form.items)
                    for item, (question, answer) in enumerate(zip(form.items, answers, strict=True), start=1):
                        row = who | {"item": item, "question": question, "answer": answer}
                        writer.writerow({key: inert(value) for key, value in row.items()})
    except OSError as error:
        raise InputError(f"{path}: cannot be written ({error.strerror}). Choose another --out.") from None


def _bands(result: dict[str, Any]) -> str:
    return "".join(f"\n{count:5} {label}" for label, count in result["bands"].items() if count)


def _plain(sheet: SurveyResponse) -> dict[str, Any]:
    total, band = sheet.score or (None, None)
    return {"person_id": sheet.person_id, "source": sheet.source, "total": total, "band": band}
