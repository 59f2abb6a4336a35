"""A comparison at each value of a setting, and the values between which a verdict flips."""

from collections.abc import Mapping, Sequence
from itertools import pairwise, product
from typing import Any

import numpy as np

from hybrid.errors import InputError
from hybrid.scenario.layers import parse_assignment
from hybrid.scenario.scenario import Scenario
from hybrid.studies import claims
from hybrid.studies.auditing import EFFECTS
from hybrid.studies.comparing import check_seeds, differences
from hybrid.studies.factors import varied
from hybrid.studies.runner import StudyConfig, StudyRunner, study

MOST_POINTS = 2000
#: A study reads these when it starts, so they cannot change within it.
_FIXED = ("society", "extends", "format", "llm", "personas.roster", "personas.prompts", "crowd.weights")


def parse_range(text: str) -> tuple[str, list[Any]]:
    """KEY=A,B,C or KEY=LOW:HIGH:COUNT."""
    key, sign, values = (part.strip() for part in text.partition("="))
    hint = "Write it as KEY=A,B,C or KEY=LOW:HIGH:COUNT, such as law.stigma=0:1:5."
    if not (key and sign and values):
        raise InputError(f"--vary {text}: {hint}")
    if key.lower() in _FIXED or key.lower().startswith("llm."):
        raise InputError(f"--vary {text}: {key} cannot vary within a study. Make a study for each value.")
    if ":" not in values:
        return key.lower(), [parse_assignment(f"{key}={value}")[1] for value in values.split(",")]
    try:
        low, high, count = values.split(":")
        if not 2 <= int(count) <= MOST_POINTS:
            raise ValueError
        return key.lower(), [float(f"{it:.6g}") for it in np.linspace(float(low), float(high), int(count))]
    except ValueError:
        raise InputError(f"--vary {text}: {hint} COUNT is from 2 to {MOST_POINTS}.") from None


def sweep(
    scenarios: Mapping[str, Scenario], ranges: Mapping[str, list[Any]], seeds: int, config: StudyConfig
) -> dict[str, Any]:
    check_seeds(seeds)
    if np.prod([float(len(values)) for values in ranges.values()]) > MOST_POINTS:
        raise InputError(
            f"--vary makes more than {MOST_POINTS} points. Vary fewer keys, or use `hybrid sensitivity`."
        )
    a, b = scenarios.values()
    for key, values in ranges.items():
        for value in values:
            varied(a, b, {key: value})
    with study(config, "sweep", scenarios, {"seeds": seeds, "ranges": ranges}) as runner:
        runner.results = {"seeds": seeds, **grid(runner, a, b, ranges, seeds)}
    return runner.results


def grid(
    runner: StudyRunner, a: Scenario, b: Scenario, ranges: Mapping[str, list[Any]], seeds: int
) -> dict[str, Any]:
    places = [dict(zip(ranges, values, strict=True)) for values in product(*ranges.values())]
    arms = runner.arms(
        f"Sweeping {', '.join(ranges)}", [it for at in places for it in varied(a, b, at)], seeds
    )
    points = [
        {
            "at": at,
            "differences": differences(before, after, EFFECTS),
            "claims": [claims.claim(name, ask(before, after)) for name, ask in claims.PAIRED.items()],
        }
        for at, before, after in zip(places, arms[::2], arms[1::2], strict=True)
    ]
    return {
        "keys": list(ranges),
        "points": points,
        "flips": [it for key in ranges for it in flips(points, key)],
    }


def flips(points: Sequence[dict[str, Any]], key: str) -> list[dict[str, Any]]:
    """Between neighbours along `key`, with every other key held."""
    lines: dict[str, list[dict[str, Any]]] = {}
    for point in points:
        lines.setdefault(", ".join(f"{k}={v}" for k, v in point["at"].items() if k != key), []).append(point)
    return [
        {
            "claim": was["id"],
            "key": key,
            "between": [left["at"][key], right["at"][key]],
            "verdicts": [was["verdict"], now["verdict"]],
            "holding": held,
        }
        for held, line in lines.items()
        for number in range(len(line[0]["claims"]))
        for left, right in pairwise(line)
        if (was := left["claims"][number])["verdict"] != (now := right["claims"][number])["verdict"]
    ]
