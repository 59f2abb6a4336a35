"""From an interval to a verdict, by rules that are the same for every claim."""

from collections.abc import Sequence
from math import inf
from typing import Any, Literal, NamedTuple

from hybrid.analysis.intervals import Interval, known

Verdict = Literal["contradicted", "inconclusive", "direction_only", "reproduced"]
WORST_FIRST: tuple[Verdict, ...] = ("contradicted", "inconclusive", "direction_only", "reproduced")


class Finding(NamedTuple):
    measure: str
    found: Interval
    verdict: Verdict
    #: How far the mean lies outside what is claimed, in the measure's units. Negative inside.
    shortfall: float

    def to_json(self) -> dict[str, Any]:
        mean, low, high = map(known, self.found)
        return {"measure": self.measure, "measured": mean, "low": low, "high": high, "verdict": self.verdict}


def change(
    measure: str, found: Interval, claimed: tuple[float, float], effect: Interval | None = None
) -> Finding:
    """The claim is of a change from nothing to somewhere in `claimed`, which may be open at its far end.

    Where `found` is a level, and so has no zero, `effect` is the change that is claimed to be a rise.
    """
    rises = effect is not None or claimed[1] > 0
    low, high = (effect or found)[1:] if rises else (-found.high, -found.low)
    reaches = found.low <= claimed[1] and claimed[0] <= found.high
    shortfall = _outside(found, *claimed)
    if low > 0:
        return Finding(measure, found, "reproduced" if reaches else "direction_only", shortfall)
    # With nothing to measure, every comparison is false.
    falls_short = found.high < claimed[0] or found.low > claimed[1] or low == high == 0
    return Finding(measure, found, "contradicted" if high < 0 or falls_short else "inconclusive", shortfall)


def within(measure: str, found: Interval, low: float = -inf, high: float = inf) -> Finding:
    """The claim is that something stays within bounds. A failure to find it outside them is not enough."""
    shortfall, broken = _outside(found, low, high), found.high < low or found.low > high
    if low <= found.low and found.high <= high:
        return Finding(measure, found, "reproduced", shortfall)
    return Finding(measure, found, "contradicted" if broken else "inconclusive", shortfall)


def _outside(found: Interval, low: float, high: float) -> float:
    return max(low - found.mean, found.mean - high)


def weakest(parts: Sequence[Finding]) -> Finding:
    """A claim in several parts is as good as its worst; of equals, the first."""
    return min(parts, key=lambda part: WORST_FIRST.index(part.verdict))
