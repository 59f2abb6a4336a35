"""The parts of the reports of a sweep, a sensitivity analysis and a search for a law."""

from functools import partial
from typing import Any

from hybrid.review import labels
from hybrid.review.reports import plots
from hybrid.review.reports.effects import Parts, Results
from hybrid.review.reports.page import Plot
from hybrid.review.reports.tables import Table

_SHOWN_FACTORS, _SHOWN_LINES = 10, 6
_INDICES = {
    "morris": (
        "Morris's screening",
        "mu*",
        "mu",
        "The mean absolute change of each effect over a factor's range.",
    ),
    "sobol": (
        "Sobol's indices",
        "total",
        "first order",
        "The share of each effect's variance in which a factor has a part.",
    ),
}


def of_sweep(results: Results) -> Parts:
    return [_points(results, ""), _flips(results["flips"]), *_responses(results, "")]


def of_sensitivity(results: Results) -> Parts:
    parts: Parts = []
    for method, (title, size, alone, note) in _INDICES.items():
        if not (found := {effect: rows for effect, rows in results[method].items() if rows}):
            continue
        panels = {
            effect: {"": {row["key"]: _with_margin(row) for row in _leading(rows)}}
            for effect, rows in found.items()
        }
        rows = [
            [labels.label(effect), it["key"], _with_margin(it), it["alone"]]
            for effect, its in found.items()
            for it in its
        ]
        note += " The seed is a factor too: one that is no larger cannot be told from chance."
        parts += [
            Plot(
                method,
                title,
                note,
                partial(plots.forest, panels, f"{title}: {size}", in_units=method == "morris"),
            ),
            Table(
                method, f"{title}, in full", {"effect on": "", "factor": "", size: ".4f", alone: ".4f"}, rows
            ),
        ]
    leaders = [
        [labels.label(effect), ", ".join(_beyond_chance(rows)[:3]) or "none can be told from chance"]
        for effect, rows in (results["sobol"] or results["morris"]).items()
    ]
    ranges = [[key, *bounds] for key, bounds in results["ranges"].items()]
    swept: Parts = []
    for number, sweep in enumerate(results["sweeps"], 1):
        swept += [*_responses(sweep, f"-{number}"), _points(sweep, f"-{number}")]
    return [
        Table("leaders", "What each effect turns on most", {"effect on": "", "factors": ""}, leaders),
        _flips(results["flips"]),
        *parts,
        *swept,
        Table("ranges", "The range of each factor", {"factor": "", "low": "g", "high": "g"}, ranges),
    ]


def _beyond_chance(rows: list[Results]) -> list[str]:
    chance = next((row["size"] or 0 for row in rows if row["key"] == "seed"), 0)
    return [row["key"] for row in rows if _with_margin(row)["low"] > chance]


def _leading(rows: list[Results]) -> list[Results]:
    return [row for rank, row in enumerate(rows) if rank < _SHOWN_FACTORS or row["key"] == "seed"]


def _with_margin(row: Results) -> dict[str, Any]:
    size, margin = row["size"] or 0, row["margin"] or 0
    return {"mean": size, "low": size - margin, "high": size + margin}


def _points(results: Results, suffix: str) -> Table:
    effects = list(results["points"][0]["differences"])[:4]
    rows = [
        [*map(str, it["at"].values()), *(it["differences"][name] for name in effects)]
        for it in results["points"]
    ]
    columns = dict.fromkeys(results["keys"], "") | {
        labels.label(name): f"+{labels.form(name)}" for name in effects
    }
    return Table(f"points{suffix}", f"The law's effects, by {' and '.join(results['keys'])}", columns, rows)


def _responses(results: Results, suffix: str) -> list[Plot]:
    key, *others = results["keys"]
    lines: dict[str, list[Results]] = {}
    for point in results["points"]:
        lines.setdefault(", ".join(f"{other}={point['at'][other]}" for other in others), []).append(point)
    panels = {
        name: {
            held: [(it["at"][key], it["differences"][name]) for it in line] for held, line in lines.items()
        }
        for name in results["points"][0]["differences"]
    }
    note = "The second scenario less the first, with 95% intervals."
    plot = Plot(f"responses{suffix}", f"Effects against {key}", note, partial(plots.responses, key, panels))
    return [plot] if len(lines) <= _SHOWN_LINES else []


def _flips(flips: list[Results]) -> Table:
    rows = [
        [
            it["claim"],
            it["key"] + (it["holding"] and f", with {it['holding']}"),
            "{} and {}".format(*it["between"]),
            *it["verdicts"],
        ]
        for it in flips
    ]
    note = (
        "Where an effect is near zero, a flip may be chance, or a want of seeds."
        if rows
        else "No verdict changes."
    )
    return Table(
        "flips",
        "Where a verdict flips",
        dict.fromkeys(("claim", "key", "between", "from", "to"), ""),
        rows,
        note,
    )


def of_optimization(results: Results) -> Parts:
    method = results["method"]
    found = {f"{method} {rank}": it for rank, it in enumerate(results["winners"], 1)}
    found |= {f"random {rank}": it for rank, it in enumerate(results["random_winners"][:1], 1)}
    progress = {
        "The best fitness so far": {
            name: [[it] * 3 for it in steps] for name, steps in results["progress"].items()
        }
    }
    lead = [[results["evaluations"], results["lead_over_random"]]]
    parts: Parts = [
        _scores("winners", "The best laws, scored again on fresh seeds", results["given"] | found),
        _laws("laws", "What they set", found),
        Table(
            "random",
            "Against random search",
            {"laws tried by each": ",", "lead in fitness, on fresh seeds": "+.3f"},
            lead,
        ),
        Plot(
            "progress",
            "The search",
            "On the search's own seeds, which flatter a winner.",
            partial(plots.lines, progress, "laws tried"),
        ),
    ]
    if front := {f"front {rank}": it for rank, it in enumerate(results["front"], 1)}:
        series = {"the front": [it["goals"] for it in front.values()]}
        series |= {name: [it["goals"]] for name, it in results["given"].items()}
        draw = partial(plots.trade_offs, "tfr", ("wellbeing", "stability", "wealth_gini"), series)
        note = "Laws that no other beat on all four goals during the search, as they score on fresh seeds."
        parts += [
            Plot("front", "The Pareto front", note, draw),
            _scores("front", "The front's scores", front),
            _laws("front-laws", "The front's laws", front),
        ]
    return parts


def _scores(name: str, title: str, found: Results) -> Table:
    rows = [
        [
            label,
            it.get("in_search"),
            it["fitness"]["mean"],
            it["gain"],
            *it["goals"].values(),
            {True: "yes", False: "no"}.get(it.get("is_fair")),
        ]
        for label, it in found.items()
    ]
    columns = {"law": "", "in search": ".3f", "fitness": ".3f", "gain on the baseline": "+.3f", "TFR": ".2f"}
    columns |= {"well-being": ".2f", "stability": ".3f", "Gini": ".3f", "fair": ""}
    note = "" if any("law" in it for it in found.values()) else "No law that was tried met the constraints."
    if all(row[-1] is None for row in rows):
        rows = [row[:-1] for row in rows]
        del columns["fair"]
    return Table(name, title, columns, rows, note)


def _laws(name: str, title: str, found: Results) -> Table:
    keys: Results = next((it["law"] for it in found.values()), {})
    rows = [[label, *it["law"].values()] for label, it in found.items()]
    return Table(name, title, {"law": "", **{key.replace("_", " "): "g" for key in keys}}, rows)
