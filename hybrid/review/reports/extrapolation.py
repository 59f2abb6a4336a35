"""The parts of an extrapolation's report."""

from collections.abc import Iterator, Mapping, Sequence
from typing import Any

from hybrid.review import choice_words as words
from hybrid.review import labels
from hybrid.review.reports import plots
from hybrid.review.reports.effects import Parts, Results
from hybrid.review.reports.page import Excerpt, Plot
from hybrid.review.reports.tables import Link, Table
from hybrid.studies.extrapolation.differences import FEWEST_DECISIONS, FEWEST_HOUSEHOLDS
from hybrid.studies.extrapolation.simulating import SETTLED

CAUTION = (
    "A model is not people. This shows what a simulated world would do if everybody in it had the personas' "
    "habits. It is no finding about the real world."
)
_INTERVALS = (
    "Means after the start-up years, standardised for age. An interval is where one run would fall, 19 times "
    "in 20. For the personas' habits it covers both the seeds and the fit, with whole households resampled."
)
#: The metrics that the first sentence prefers, and for which each part's share is shown.
_MAIN = [f"mean_{name}_standardised" for name in ("non_exclusive", "unpartnered_men", "tfr", "wellbeing")]


def finding(results: Results) -> str:
    """One sentence: on the first law's effect if there is one, and else on the first sample."""
    if effects := results["effects"]:
        it = effects[0]
        return _sentence(it, f"the effect of {it['b']} against {it['a']} on ", "+")
    return _sentence(results["samples"][0], "", "")


def _sentence(found: Results, what: str, sign: str) -> str:
    who = "the scripted stand-in for a model" if found["model"] == "scripted" else found["model"]
    who = "whoever answered the inbox" if who.partition(" ")[0] == "inbox" else who
    metrics, start = found["metrics"], f"If everybody chose as {who} did"
    if not (differing := [name for name in SETTLED if metrics[name]["differs"]]):
        return f"{start}, no headline {'effect' if sign else 'figure'} would clearly differ from the crowd's."
    name = max([it for it in differing if it in _MAIN] or differing, key=lambda it: _clearness(metrics[it]))
    it, form, others = metrics[name], sign + _form(name), len(differing) - 1
    return (
        f"{start}, {what}“{_label(name)}” would be {it['extrapolated']:{form}} ({it['low']:{form}} to "
        f"{it['high']:{form}}) in place of the crowd's {it['crowd']:{form}}"
        + f", and {others} more of the {len(SETTLED)} headline figures would differ too" * bool(others)
        + "."
    )


def _clearness(it: Results) -> float:
    return float(abs(it["extrapolated"] - it["crowd"]) / max(it["change_high"] - it["change_low"], 1e-12))


def of_extrapolation(results: Results) -> Parts:
    samples = results["samples"]
    laws, models = (list(dict.fromkeys(it[key] for it in samples)) for key in ("law", "model"))
    panels = {
        _measure(name): {
            "the crowd": {it["law"]: _crowd(it["metrics"][name]) for it in samples},
            **{
                f"as {model}": {
                    it["law"]: _habits(it["metrics"][name]) for it in samples if it["model"] == model
                }
                for model in models
            },
        }
        for name in SETTLED
        if all(it["metrics"][name]["crowd"] is not None for it in samples)
    }
    title = "The crowd, and everybody with the personas' habits"
    parts: Parts = [Plot("headlines", title, _INTERVALS, lambda: plots.levels(panels, laws))]
    for number, it in enumerate(results["effects"], 1):
        title = f"{it['b']} less {it['a']}, as {it['model']} would have it"
        parts.append(_metrics(f"effect-{number}", title, it["metrics"], SETTLED, "+"))
    of_each = [list(_of_sample(it, number, len(samples) > 1)) for number, it in enumerate(samples, 1)]
    return [*parts, *(part for alike in zip(*of_each, strict=True) for part in alike)]


def _of_sample(sample: Results, number: int, several: bool) -> Iterator[Table | Plot]:
    tag, whose = f"-{number}" * several, f": {sample['model']} in {sample['law']}" * several
    anchors = list(enumerate(sample["excerpts"]))

    def link(kind: str, choice: str | None) -> str:
        mine = [(at, it) for at, it in anchors if (it["kind"], it["choice"]) == (kind, choice)]
        return Link(_source(mine[0][1]), _anchor(number, mine[0][0])) if mine else ""

    yield _metrics(f"headlines{tag}", f"Headline figures{whose}", sample["metrics"], SETTLED)
    clear = [it for it in sample["decisions"] if it["low"] > 0]
    yield Table(
        f"more-often{tag}",
        f"What the personas chose more often{whose}",
        {"question": "", "choice": "", **_compared(".0%"), "read": ""},
        [
            [words.kind(it["kind"]), words.choice(it["choice"]), *_cells(it), link(it["kind"], it["choice"])]
            for it in sorted(clear, key=lambda it: -it["low"])
        ],
        f"{_evidence(sample['evidence'])} The crowd's figure is its mean chance in the same situations. "
        "About one choice in forty would be listed by chance."
        + " The personas made no choice clearly more often."
        * (not clear),
    )
    yield _by_part(f"parts{tag}", f"What moves the result{whose}", sample["parts"])
    yield Table(
        f"too-little{tag}",
        f"Too little evidence{whose}",
        {"question": "", "situation": "", "decisions": ",", "households": ",", "arises a year": ",.1f"},
        [
            [
                words.kind(it["kind"]),
                words.situation(it["kind"], it["situation"]),
                it["n"],
                it["households"],
                it["a_year"],
            ]
            for it in sample["too_little"]
        ],
        f"{'These situations have' if sample['too_little'] else 'No situation that arises has'} under "
        f"{FEWEST_DECISIONS} decisions or {FEWEST_HOUSEHOLDS} households."
        + " There the crowd does as the personas did in like situations, or as before. More years, more "
        "personas or crowd.follow_personas would add evidence." * bool(sample["too_little"]),
    )
    yield Table(
        f"feelings{tag}",
        f"What the personas said they felt{whose}",
        {"feeling": "", **_compared(".2f", "reports", "the world held"), "read": ""},
        [[it["feeling"], *_cells(it), link(it["feeling"], None)] for it in sample["feelings"]],
        "Mean levels from 0 to 4. A report moves the world's number toward it, so later reports differ less."
        if sample["feelings"]
        else "These personas reported no feelings.",
    )
    years = {
        measure: {"the crowd": it["crowd"], f"as {sample['model']}": it["extrapolated"]}
        for measure, it in sample["yearly"].items()
    }
    yield Plot(f"years{tag}", f"Year by year{whose}", "", lambda: plots.lines(years, "year"))
    yield Table(
        f"decisions{tag}",
        f"Every choice, by situation{whose}",
        {"question": "", "situation": "", "choice": "", **_compared(".1%")},
        [
            [
                words.kind(it["kind"]),
                words.situation(it["kind"], it["situation"]) if "situation" in it else "all",
                words.choice(it["choice"]),
                *_cells(it),
            ]
            for it in sorted(
                [*sample["decisions"], *sample["situations"]], key=lambda it: [*words.KINDS].index(it["kind"])
            )
        ],
        "Each interval is 95% on its own, so one in twenty leaves out zero by chance.",
    )
    every = [name for name in sample["metrics"] if name not in SETTLED]
    yield _metrics(
        f"metrics{tag}", f"The last year's figures, and two means{whose}", sample["metrics"], every
    )


def excerpts(results: Results) -> list[Excerpt]:
    return [
        Excerpt(
            _anchor(number, at),
            f"{words.kind(it['kind']).capitalize()}: {words.choice(it['choice'] or 'reported otherwise')}",
            f"{_source(it).capitalize()} of {it['run']}, year {it['year']}. It is among the furthest from "
            f"the cheap policy, and not typical. Read more with: hybrid show {it['run']} "
            + (
                f"--conversation {it['conversation_id']}"
                if it["conversation_id"]
                else f"--person {it['person_id']}"
            ),
            it["lines"],
        )
        for number, sample in enumerate(results["samples"], 1)
        for at, it in enumerate(sample["excerpts"])
    ]


def _metrics(name: str, title: str, metrics: Results, keys: Sequence[str], sign: str = "") -> Table:
    keys = [it for it in keys if metrics[it]["crowd"] is not None]
    rows = [
        [_label(it), metrics[it]["crowd"], _habits(metrics[it]), "yes" * metrics[it]["differs"]]
        for it in keys
    ]
    columns = {"figure": "", "the crowd": f"{sign}*", "the personas' habits": f"{sign}*", "differs": ""}
    note = f"It differs if its change on the same seeds is clear, allowing for {len(SETTLED)} comparisons."
    return Table(name, title, columns, rows, note, [_form(it) for it in keys])


def _by_part(name: str, title: str, parts: Mapping[str, Results]) -> Table:
    """The largest first, each metric counting alike."""
    largest = {
        it: max((abs(part[it]["mean"] or 0) for part in parts.values()), default=0) or 1 for it in _MAIN
    }
    order = sorted(
        parts, key=lambda part: -sum(abs(parts[part][it]["mean"] or 0) / largest[it] for it in _MAIN)
    )
    return Table(
        name,
        title,
        {"the personas' way of": "", **{_label(it): f"+{_form(it)}" for it in _MAIN}},
        [[words.kind(part), *(parts[part][it] for it in _MAIN)] for part in order],
        "What each adds, when all the others are there. They interact, so they need not add up to the whole. "
        "These intervals cover the seeds alone.",
    )


def _evidence(counts: Results) -> str:
    notes = {
        "fallbacks": "{:,} fallbacks are left out.",
        "scripted": "{:,} decisions were scripted: they show the script's habits, and no model's.",
        "unasked": "In {:,} more, personas of the first release were not asked and did as the crowd, "
        "which hides differences.",
    }
    whole = "{decisions:,} decisions by {personas:,} personas in {households:,} households"
    whole += ", of which {by_plan:,} followed from a plan."
    return " ".join(
        [whole.format(**counts), *(it.format(counts[key]) for key, it in notes.items() if counts[key])]
    )


def _compared(form: str, counted: str = "n", other: str = "the crowd") -> dict[str, str]:
    return {counted: ",", "personas": form, other: form, "difference": f"+{form}"}


def _cells(it: Results) -> list[Any]:
    gap = {"mean": it["personas"] - it["crowd"], "low": it["low"], "high": it["high"]}
    return [it["n"], it["personas"], it["crowd"], gap]


def _crowd(it: Results) -> dict[str, Any]:
    return {"mean": it["crowd"], "low": it["crowd_low"], "high": it["crowd_high"]}


def _habits(it: Results) -> dict[str, Any]:
    return {"mean": it["extrapolated"], "low": it["low"], "high": it["high"]}


def _source(excerpt: Results) -> str:
    talk = excerpt["conversation_id"]
    return f"conversation {talk}" if talk else f"person {excerpt['person_id']}"


def _anchor(sample: int, at: int) -> str:
    return f"excerpt-{sample}-{at + 1}"


def _measure(metric: str) -> str:
    return (
        metric.removeprefix("mean_").removesuffix("_standardised") if metric.startswith("mean_") else metric
    )


def _label(metric: str) -> str:
    is_plain_mean = metric.startswith("mean_") and metric not in SETTLED
    return labels.label(_measure(metric)) + ", mean of all years" * is_plain_mean


def _form(metric: str) -> str:
    return labels.rougher(labels.form(_measure(metric)))
