"""Where a run stands."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from math import fsum, isnan
from typing import Any, Literal

from hybrid.llm.calls import Totals
from hybrid.store.database import Row
from hybrid.store.plan import Plan


@dataclass(frozen=True)
class Result:
    """As of the last committed year. `seconds` and `live_calls` cover this invocation alone."""

    status: Literal["finished", "paused"]
    years: int
    digest: str | None
    agent_years: int
    seconds: float
    metrics: dict[str, float | None]
    llm: dict[str, float]
    #: Why it paused.
    reason: str | None
    #: False for a transcript that was opened from what it recorded.
    simulated: bool
    #: The figures of every year, from year 0.
    yearly: list[Row]
    #: The scenario, without passwords and paths.
    settings: dict[str, Any]
    path: str | None
    #: After a replay, how many years passed each check: seals, replies, world and requests.
    checks: dict[str, int] | None = None

    def to_json(self) -> dict[str, Any]:
        return {key: value for key, value in vars(self).items() if key not in ("yearly", "settings")}

    def __repr__(self) -> str:
        return f"<Result {self.status} at year {self.years}, digest {self.digest}>"


def summarise(
    plan: Plan,
    yearly: Sequence[Row],
    totals: Totals,
    path: str | None = None,
    reason: str | None = None,
    seconds: float = 0.0,
    live_calls: int = 0,
) -> Result:
    metrics = dict(yearly[-1]) if yearly else {}
    years, digest = metrics.pop("year", 0), metrics.pop("digest", None)
    metrics |= {
        f"mean_{name}": mean_of_known([row[name] for row in yearly[1:]]) for name in ("tfr", "wellbeing")
    }
    finished = len(yearly) > plan.years
    return Result(
        "finished" if finished else "paused",
        years,
        digest,
        sum(row["population"] for row in yearly[1:]),
        round(seconds, 6),
        metrics,
        totals.usage(live_calls),
        None if finished else reason,
        plan.simulated,
        list(yearly),
        plan.settings,
        path,
    )


def mean_of_known(values: Iterable[float | None]) -> float | None:
    """A figure is None, or NaN, where there was nobody to take it over."""
    known = [value for value in values if value is not None and not isnan(value)]
    return fsum(known) / len(known) if known else None
