"""Rewrite the docs' tables of levers, measures, topics, terms and parameters: python docs/tables.py"""

import json
import re
from collections.abc import Iterator
from pathlib import Path

from pydantic.fields import FieldInfo

from hybrid.minds.negotiation.scenes import TOPICS
from hybrid.scenario.editions import SETTINGS, TABLES
from hybrid.scenario.law import Law
from hybrid.scenario.scenario import Scenario
from hybrid.world.measures import MEASURES, STANDARDISED
from hybrid.world.terms import TERMS_BY_NAME

BLOCK = re.compile(r"(<!-- docs/tables.py: (\w+) -->\n).*?(<!-- end -->)", re.DOTALL)
PLAIN_UNITS = ("0 to 1", "true or false")


def shown(value: float) -> str:
    return json.dumps(value).removesuffix(".0")


def row(table: str, name: str, field: FieldInfo) -> str:
    about = field.json_schema_extra
    if field.is_required() or about["status"] == "fitted":
        value = "society"
    elif isinstance(field.default, tuple):
        value = ", ".join(f"{number:g} at {age}" for age, number in field.default)
    else:
        value = shown(field.default)
    bounds = [getattr(rule, end) for rule in field.metadata for end in ("ge", "le") if hasattr(rule, end)]
    limits = f"{bounds[0]:,}…{bounds[1]:,}" if bounds else ""
    meaning = field.description + ("" if about["unit"] in PLAIN_UNITS else f" ({about['unit']})")
    if about["status"] != "assumed":
        meaning += f". **{about['status'].title()}**" + (f": {about['source']}" if about["source"] else "")
    if (setting := SETTINGS.get(f"{table}.{name}")) and setting.values[0] != setting.values[-1]:
        value += f" [{shown(setting.values[0])}]"
    return f"| `{name}` | {value} | {limits} | {meaning} |"


def parameters() -> Iterator[str]:
    for table in TABLES:
        yield from (f"\n### [{table}]\n", "| Key | Value | Range | Meaning |", "|---" * 4 + "|")
        yield from (row(table, *item) for item in TABLES[table].model_fields.items())


def levers() -> Iterator[str]:
    yield from ("| Key | `monogamy` | `sps` | Meaning |", "|---" * 4 + "|")
    laws = [Scenario.load(preset).law for preset in ("monogamy", "sps")]
    for name, field in Law.model_fields.items():
        values = (json.dumps(getattr(law, name)).removesuffix(".0") for law in laws)
        yield f"| `{name}` | {' | '.join(values)} | {field.description} |"


def measures() -> Iterator[str]:
    yield from ("| Column of `yearly` | Meaning |", "|---|---|")
    twins = [name for name in MEASURES if name in STANDARDISED.values()]
    yield from (
        f"| `{name}` | {it.meaning or it.label} |" for name, it in MEASURES.items() if name not in twins
    )
    yield f"| {', '.join(f'`{name}`' for name in twins)} | Standardised for age |"
    yield "| `digest` | A hash of the whole world |"


def topics() -> Iterator[str]:
    yield from ("| Topic | Is about |", "|---|---|")
    yield from (f"| `{name}` | {topic.about} |" for name, topic in TOPICS.items())


def terms() -> Iterator[str]:
    yield from ("| Term | In a reply | Options there |", "|---|---|---|")
    for name, term in TERMS_BY_NAME.items():
        yield f"| `{name}` | `{term.reply}` | {', '.join(map(str, term.options))} |"


def pages() -> dict[Path, str]:
    def rewritten(block: re.Match[str]) -> str:
        return "\n".join([block[1], *globals()[block[2]](), "", block[3]])

    return {it: BLOCK.sub(rewritten, it.read_text("utf-8")) for it in Path(__file__).parent.glob("*.md")}


if __name__ == "__main__":
    for path, text in pages().items():
        path.write_text(text, encoding="utf-8")
