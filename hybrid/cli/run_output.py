"""A run's figures, and an estimate, as a person reads them."""

from collections.abc import Callable, Sequence
from typing import Any

from rich.console import Group, RenderableType
from rich.text import Text

from hybrid.cli.terminal import columns, console, dollars, heading, paragraph, text
from hybrid.llm.estimate import Estimate, Range
from hybrid.orchestrator.result import Result, mean, mean_of_known
from hybrid.review import choice_words, labels
from hybrid.scenario.scenario import Scenario
from hybrid.text import counted, listed
from hybrid.world.measures import HEADLINES

Cell = Text | list[float | None]

MEASURES = {key: (labels.label(key), labels.rougher(labels.form(key))) for key in ("population", *HEADLINES)}
_BLOCKS, _SPARK_WIDTH = "▁▂▃▄▅▆▇█", 25


def number(value: float | None, form: str) -> str:
    return "-" if value is None else format(value, form)


def describe(settings: dict[str, Any]) -> str:
    law, reforms = settings["law"], settings.get("reforms")
    return (
        f"{counted(settings['agents'], 'founder')}, society {settings.get('society')}, "
        f"seed {settings['seed']}; max_companions {law.get('max_companions')}, "
        f"childcare_subsidy {law.get('childcare_subsidy')}, "
        f"inheritance {law.get('inheritance')}"
        + (_reforms(reforms) if isinstance(reforms, list) and reforms else "")
    )


def _reforms(reforms: list[Any]) -> str:
    """A lone one is spelled out, since that is what a fork has changed."""
    match reforms:
        case [{"year": year, "law": dict(law)}]:
            return f"; from year {year}, " + ", ".join(f"{key} {value}" for key, value in law.items())
    return f"; {counted(len(reforms), 'reform')}"


def summary(result: Result, state: str) -> list[RenderableType]:
    """`state` is a word such as Finished."""
    colour, planned = "green" if result.status == "finished" else "yellow", result.settings["years"]
    reach = (
        counted(planned, "year")
        if result.years == planned and result.yearly
        else f"{result.years} of {planned} years"
    )
    took = f" in {result.seconds:,.1f} s" if result.seconds >= 0.05 else ""
    parts: list[RenderableType] = [
        text(
            (state, f"bold {colour}"), f": {reach}{took}", (f"  {result.path}" if result.path else "", "bold")
        ),
        paragraph((describe(result.settings), "dim")),
    ]
    if result.yearly:
        parts += ["", _measures(result) if result.years else _founding(result)]
    return [*parts, "", columns(_facts(result), "left", "wrap")]


def trends(titles: Sequence[str], rows: Sequence[Sequence[Cell]]) -> RenderableType:
    """A table in which each list of yearly values is drawn, in whatever room the numbers leave."""
    drawn = [isinstance(cell, list) for cell in rows[0]]
    taken = sum(
        2 + max(len(title), *(len(cell) if isinstance(cell, Text) else 0 for cell in column))
        for title, *column in zip(titles, *rows, strict=True)
    )
    width = min((console().width - taken) // sum(drawn), _SPARK_WIDTH)
    cells = [[cell if isinstance(cell, Text) else _spark(cell, width) for cell in row] for row in rows]
    return columns(cells, "left", *("left" if each else "right" for each in drawn[1:]), header=titles)


def estimate_table(found: Estimate, scenario: Scenario) -> Group:
    llm = scenario.llm
    # The script's own run is counted, and not estimated.
    whole = "{:,.0f}".format if found.calls.low == found.calls.high else _rough_count
    models = scenario.personas.models or (llm.model,)
    rows = [("Cost", "unknown")]
    if found.cost_usd and found.expected_usd is not None:
        rows = [("Cost", _about(found.expected_usd, found.cost_usd, _rough_dollars))]
    if found.seconds.high:
        rows.append(("Wait for models", _about(found.expected_seconds, found.seconds, _duration)))
    rows += [
        ("Calls", _about(found.expected_calls, found.calls, whole)),
        ("Tokens", f"{_span(found.input_tokens, whole)} in, and {_span(found.output_tokens, whole)} out"),
    ]
    if llm.batch or "inbox" in models:
        rounds = _span(found.rounds, whole)
        rows.append(("Rounds", rounds + (" batches" if llm.batch else " visits to the inbox")))
    if found.worst_usd:
        rows.append(
            (
                "Worst case",
                f"{_rough_dollars(found.worst_usd)}, with far more calls and every reply at its limit",
            )
        )
    if found.seconds.high:
        rows.append(("Budget", f"{dollars(llm.budget_usd)}, at which the run pauses"))
    if pilot := found.pilot:
        failed = f"{counted(pilot['refusals'], 'refusal')} and {counted(pilot['fallbacks'], 'fallback')}"
        cached = f"{pilot['cached_tokens'] / max(pilot['input_tokens'], 1):.0%} of input cached"
        spent = f"{counted(pilot['calls'], 'call')} for {dollars(pilot['cost_usd'])}"
        rows.append(("Pilot", f"{spent}, with {failed}; {pilot['seconds_a_call']:.1f} s a call; {cached}"))
    rows += [("Note", note) for note in found.notes]
    table = columns([(text((name, "dim")), text(value)) for name, value in rows], "left", "wrap")
    return Group(heading(f"Estimate for {', '.join(models)}"), table, "")


def _measures(result: Result) -> RenderableType:
    rows: list[Sequence[Cell]] = [
        (
            text(label),
            text(number(result.yearly[0][key], form)),
            text((number(result.yearly[-1][key], form), "bold")),
            text(number(mean(result, key), form)),
            text(number(result.metrics.get(f"mean_{key}_standardised"), form)),
            [row[key] for row in result.yearly[1:]],
        )
        for key, (label, form) in MEASURES.items()
        if any(row[key] is not None for row in result.yearly)
    ]
    span = f"Adjusted is the mean from year {result.start_up + 1} on, standardised for age."
    return Group(
        trends(("", "year 0", f"year {result.years}", "mean", "adjusted", ""), rows), paragraph((span, "dim"))
    )


def _founding(result: Result) -> RenderableType:
    rows = [(text(label), text(number(result.metrics[key], form))) for key, (label, form) in MEASURES.items()]
    return columns(rows, "left", "right", header=("", "year 0"))


def _spark(values: Sequence[float | None], width: int) -> Text:
    """Scaled from lowest to highest, but never so far as to make a level line look dramatic."""
    count = min(len(values), width)
    means = [
        mean_of_known(values[len(values) * at // count : len(values) * (at + 1) // count])
        for at in range(count)
    ]
    known = [each for each in means if each is not None]
    if len(known) < 2 or not console().encoding.startswith("utf"):
        return Text()
    span = max(max(known) - min(known), 0.6 * abs(max(known)), 1e-9)
    low = min(known) if max(known) == 0 else (max(known) + min(known) - span) / 2
    return text(
        ("".join(" " if it is None else _BLOCKS[round((it - low) / span * 7)] for it in means), "cyan")
    )


def _facts(result: Result) -> list[tuple[Text, Text]]:
    llm, facts = result.llm, []
    if llm["calls"]:
        played = result.settings.get("personas")
        dealt = played.get("models") if isinstance(played, dict) else None
        model = (
            ", ".join(map(str, dealt))
            if isinstance(dealt, list) and dealt
            else result.settings["llm"].get("model")
        )
        facts.append(("Model", "scripted: set lines, no language model" if model == "scripted" else model))
        live = f" ({llm['live_calls']:,} sent now)" if llm["live_calls"] else ""
        failed = f"{counted(llm['fallbacks'], 'fallback')}, {counted(llm['refusals'], 'refusal')}"
        facts.append(("Calls", f"{llm['calls']:,}{live}, with {failed}"))
        tokens = f"{llm['input_tokens']:,} tokens in and {llm['output_tokens']:,} out"
        about = "about " * ("/" not in str(model))
        facts.append(("Cost", f"{dollars(llm['cost_usd'])}, for {about}{tokens}"))
    if result.against_policy:
        facts.append(("Personas", choice_words.against_policy(result.against_policy)))
    if label := result.settings["llm"].get("label"):
        facts.append(("Label", label))
    if result.yearly and not result.metrics["population"]:
        facts.append(
            ("Died out", f"in year {next(row['year'] for row in result.yearly if not row['population'])}")
        )
    unchecked = "" if result.simulated else " (as recorded: not re-simulated)"
    facts.append(("Digest", f"{result.digest or 'none yet'}{unchecked}"))
    if result.checks:
        facts.append(("Checked", _checks(result.checks, result.years)))
    return [(text((name, "dim")), text(value)) for name, value in facts]


def _checks(checks: dict[str, int], years: int) -> str:
    whole = listed([name for name, passed in checks.items() if passed == years])
    part = f"; requests in {checks['requests']}, as this version would word the rest otherwise"
    return f"{whole} in {counted(years, 'year')}" + part * (checks["requests"] < checks["world"])


def _about(expected: float, bounds: Range, show: Callable[[float], str]) -> str:
    span = _span(bounds, show)
    return f"about {show(expected)} (plausibly {span})" if " to " in span else span


def _span(bounds: Range, show: Callable[[float], str]) -> str:
    return " to ".join(dict.fromkeys(map(show, bounds)))


def _two_figures(value: float) -> float:
    return float(f"{value:.2g}")


def _rough_count(count: float) -> str:
    return f"{_two_figures(count):,.0f}"


def _rough_dollars(amount: float) -> str:
    rounded = _two_figures(amount)
    places = 0 if rounded >= 10 else 2 if rounded >= 0.1 or not rounded else 3 if rounded >= 0.01 else 4
    return f"${rounded:,.{places}f}"


def _duration(seconds: float) -> str:
    size, unit = next(
        ((size, unit) for size, unit in ((86_400, "days"), (3600, "h"), (60, "min")) if seconds >= 2 * size),
        (1, "s"),
    )
    count = seconds / size
    return f"{_rough_count(count if count < 20 else 5 * round(count / 5))} {unit}"
